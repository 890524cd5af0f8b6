"""The array of pulsars, its noise, and the files that hold it."""
