"""Where oracles run: in this process or on Ray actors."""
