"""Joint latent spatial GEV models."""
