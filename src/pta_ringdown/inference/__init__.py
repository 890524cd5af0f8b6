"""What one data set says, for whichever signal model is handed in."""
