"""The terms of the model, a file each. `catalogue` lists them, and `base` says what one must provide."""
