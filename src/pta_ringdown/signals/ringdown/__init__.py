"""The ringdown of Tao, Wang & Mohanty (2025): a damped sinusoid that starts at t0."""
