"""From block maxima to a posterior, by either engine."""
