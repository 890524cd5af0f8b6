"""The array of pulsars, and choosing from it."""
