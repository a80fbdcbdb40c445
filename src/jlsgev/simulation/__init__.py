"""Synthetic maxima with a known truth, for the paper's simulation study."""
