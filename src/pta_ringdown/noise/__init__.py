"""The noise of each pulsar, as white noise plus terms, and its correlation between pulsars."""
