"""Users' own stochastic programs: where they come from, their recourse, and the problems that they make."""
