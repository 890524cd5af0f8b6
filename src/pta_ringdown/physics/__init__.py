"""The antenna pattern, the cosmology and the remnant, as pure functions."""
