"""The algorithms, none of which knows the family that it serves."""
