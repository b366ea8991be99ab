"""Two-stage stochastic linear and integer programs."""
