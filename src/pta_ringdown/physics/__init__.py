"""The signals and their sources, as pure functions."""
