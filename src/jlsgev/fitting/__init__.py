"""From maxima to a posterior. `fit.fit_model` is the way in."""
