"""Method validation and instrument characterisation."""
