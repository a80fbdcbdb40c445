"""The jobs of simulation-based calibration."""
