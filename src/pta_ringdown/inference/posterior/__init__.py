"""One event's error bars: its prior, the sampler and the sky map."""
