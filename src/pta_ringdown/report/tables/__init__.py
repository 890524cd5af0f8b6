"""One module for each table. Its `make` takes a campaign and returns the table."""
