"""The style of every figure, and pictures of one data set."""
