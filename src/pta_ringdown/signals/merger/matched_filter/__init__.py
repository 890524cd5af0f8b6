"""The search for whole mergers: a bank, its correlation with the data, and refinement."""
