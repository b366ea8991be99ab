"""Cuts and rows that bound the probability of uncovered demand."""
