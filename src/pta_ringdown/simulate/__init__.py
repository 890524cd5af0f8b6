"""Simulated arrays: catalog, schedule, noise and injection."""
