"""Turn the Stan programs into executables, cached for each user."""
