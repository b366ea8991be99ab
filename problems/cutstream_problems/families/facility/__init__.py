"""Capacitated facility location, with demand that may be split between sites and may be uncertain."""
