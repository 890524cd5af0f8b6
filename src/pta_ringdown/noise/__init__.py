"""The noise of one pulsar: white noise plus a tuple of terms. No input or output."""
