"""This run beside the paper: cell by cell, and claim by claim."""
