"""From job files to specs, and their errors."""
