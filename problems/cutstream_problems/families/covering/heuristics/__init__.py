"""Cheap covers that keep the risk."""
