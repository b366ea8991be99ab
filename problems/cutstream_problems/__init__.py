"""The problem families, their file formats and their samplers."""
