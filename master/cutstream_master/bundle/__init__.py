"""What every cutting-plane method shares: rounds of the oracles, the cut pool, the master LP and its stabilisers."""
