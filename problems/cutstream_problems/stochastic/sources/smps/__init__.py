"""Two-stage stochastic programs in SMPS format: a core model, a TIME file and a STOCH file."""

from cutstream_problems.stochastic.sources.smps.finding import find_smps
from cutstream_problems.stochastic.sources.smps.reading import read_smps

__all__ = ["find_smps", "read_smps"]
