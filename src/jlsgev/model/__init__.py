"""The GEV, the bases and the terms of the model."""
