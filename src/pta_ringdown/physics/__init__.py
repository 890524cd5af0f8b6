"""The ringdown signal and its source: pure functions, no input or output."""
