"""A Monte Carlo study: its configuration, realizations and stored results."""
