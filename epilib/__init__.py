"""A hands-on course on epidemic models, and the small library behind it."""
