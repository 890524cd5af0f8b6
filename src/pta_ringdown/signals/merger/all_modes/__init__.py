"""The likelihood of a merger with all its modes, in kernels that are fast enough to sample."""
