"""Ways to a two-stage program other than SMPS files."""
