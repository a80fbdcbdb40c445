"""The jobs of the application to station data."""
