"""Digital Calibration Certificates: PTB's XML, version 3."""
