"""Planning under uncertainty by Benders decomposition."""
