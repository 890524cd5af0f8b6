"""Noise values: their files, their spellings and conventions, and the models they give."""
