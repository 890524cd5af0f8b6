"""What the data rule out."""
