"""How good a sampled answer is: independent samples are solved, and their decisions scored on fresh ones."""

from cutstream_master.replications.driver import Replications

__all__ = ["Replications"]
