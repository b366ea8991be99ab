"""Tables and file formats."""
