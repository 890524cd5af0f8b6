"""One module for each figure. Its `make` takes a campaign and returns the figure."""
