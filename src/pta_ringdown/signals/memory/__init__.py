"""The burst with memory: a sudden, lasting change of the strain."""
