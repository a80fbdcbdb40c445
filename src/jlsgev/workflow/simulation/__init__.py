"""The jobs of the simulation study. Each has its own module, so that it imports no more than it needs."""
