"""CRMs, instruments, calibration certificates and titrants."""
