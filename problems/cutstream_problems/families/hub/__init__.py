"""Profit-maximising hub networks, after Hosseini, "Accelerating Benders Decomposition", chapters 3 and 4."""
