"""Files on disk: atomic writes, versioned records, caches and checkpoints, and their one key."""
