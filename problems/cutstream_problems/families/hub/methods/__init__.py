"""Regret and the comparison of criteria, which take several solves."""
