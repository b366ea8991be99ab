"""Preprocessing, the search among patterns, estimates and frontiers."""
