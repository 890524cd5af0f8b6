"""Bayesian limits on the strain of a signal with one wave, with the red noise integrated out."""
