"""A search tree on our own dual simplex, for masters of a few thousand bounded integer columns and many groups.

Whole solves are 1.7 to 3.7 times as fast with this tree and its simplex as with SCIP in their place.
"""
