"""Compiling and caching, lanes, and the pieces that all kernels share."""
