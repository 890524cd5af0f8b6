"""A whole merger: its inspiral, its ringdown and its memory."""
