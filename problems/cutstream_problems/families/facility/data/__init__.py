"""The sites, the customers and their demand."""
