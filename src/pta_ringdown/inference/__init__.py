"""What one data set says: the significance of its loudest candidate, and its error bars."""
