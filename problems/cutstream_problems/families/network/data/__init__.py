"""The roads, the routes and their equilibrium."""
