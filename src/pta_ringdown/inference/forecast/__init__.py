"""What an array would see, from its times and its noise alone."""
