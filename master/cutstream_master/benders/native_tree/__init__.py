"""A search tree on our own dual simplex, for masters of a few thousand bounded integer columns and many groups."""
