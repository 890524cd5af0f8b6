"""The published search: particle swarms, and their kernel for white noise."""
