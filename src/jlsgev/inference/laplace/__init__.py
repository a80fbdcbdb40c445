"""The Laplace approximation: an engine of its own, and the start of the other."""
