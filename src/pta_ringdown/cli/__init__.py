"""The `pta-ringdown` command."""
