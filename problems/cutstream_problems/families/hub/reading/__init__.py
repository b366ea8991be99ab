"""A hub network from a job's tables or from an Australia Post file."""
