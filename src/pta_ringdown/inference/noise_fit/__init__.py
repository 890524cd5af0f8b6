"""Choosing and fitting each pulsar's noise."""
