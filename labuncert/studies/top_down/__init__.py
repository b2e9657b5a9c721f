"""Is our uncertainty true? The figure from controls, CRMs and proficiency rounds."""
