"""The report: one HTML file that needs no network, and shows its figures without scripts too."""
