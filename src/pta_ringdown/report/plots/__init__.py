"""Plots of one data set, for the command line."""
