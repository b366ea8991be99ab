"""Probabilistic set covering: the cheapest sets that cover all demand with a given probability."""
