"""What a signal model is, its F-statistic, and the parts that its search can be built from."""
