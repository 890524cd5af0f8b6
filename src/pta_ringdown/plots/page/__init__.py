"""The HTML page about a list of candidates."""
