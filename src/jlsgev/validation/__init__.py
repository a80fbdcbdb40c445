"""Cross-validation by station, beside the method that practitioners use: kriged L-moments."""
