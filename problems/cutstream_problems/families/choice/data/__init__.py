"""The menu, the customers and how they choose."""
