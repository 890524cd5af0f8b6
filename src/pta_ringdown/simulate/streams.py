"""Random streams that depend on a seed and a purpose, and on nothing that ran before."""

import hashlib
import json

import numpy as np


def keyed_seed(master_seed: int, *key: str | float) -> int:
    """Return a 63-bit seed for the purpose that the key names. 10 and 10.0 make the same key."""
    parts = [part if isinstance(part, str) else float(part) for part in key]
    digest = hashlib.sha256(json.dumps([master_seed, *parts]).encode()).digest()
    return int.from_bytes(digest[:8], "big") >> 1


def keyed_rng(master_seed: int, *key: str | float) -> np.random.Generator:
    """Return a generator that starts from the `keyed_seed`."""
    return np.random.default_rng(keyed_seed(master_seed, *key))
