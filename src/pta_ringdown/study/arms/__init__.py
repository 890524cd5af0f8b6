"""How the config becomes the arms of each extra study."""
