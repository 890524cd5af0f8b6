"""The deterministic search for a ringdown: a bank, and the refinement of its peaks."""
