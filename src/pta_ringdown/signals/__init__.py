"""The signals. Each folder holds all that is particular to one, and `registry` names them."""
