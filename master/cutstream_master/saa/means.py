"""Means of independent values, with confidence limits from Student's t."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream_core.result import Estimate, Sense


@dataclass(frozen=True)
class Mean:
    """A mean in the minimising sense, with its standard error and the number of scenarios behind it."""

    value: float
    error: float
    degrees: float
    samples: int

    @classmethod
    def of(cls, values: Sequence[float], samples_each: int) -> Self | None:
        """Return the mean of independent values, or None unless there are at least two and all are finite."""
        count = len(values)
        if count < 2 or not np.isfinite(values).all():
            return None
        error = float(np.std(values, ddof=1)) / math.sqrt(count)
        return cls(math.fsum(values) / count, error, count - 1, count * samples_each)

    def __sub__(self, other: "Mean") -> "Mean":
        """The errors of independent means add as squares. The degrees of freedom are Welch and Satterthwaite's."""
        error = math.hypot(self.error, other.error)
        degrees = 1 / sum((mean.error / error) ** 4 / mean.degrees for mean in (self, other)) if error else 1.0
        return Mean(self.value - other.value, error, degrees, self.samples + other.samples)

    def margin(self, confidence: float) -> float:
        """Return the distance from the value to a one-sided confidence limit."""
        from scipy.special import stdtrit

        return float(stdtrit(self.degrees, confidence)) * self.error

    def estimate(self, sense: Sense, confidence: float) -> Estimate:
        """Return the mean in the user's sense, between two-sided limits."""
        value, margin = sense.sign * self.value + 0.0, self.margin((1 + confidence) / 2)
        return Estimate(
            value=value, lower=value - margin, upper=value + margin, confidence=confidence, samples=self.samples
        )


def gap_estimate(objective: Mean, bound: Mean, confidence: float, unit: float = 1.0) -> Estimate:
    """Return max(objective − bound, 0) and its one-sided limit, in multiples of `unit` (Mak, Morton and Wood)."""
    gap = objective - bound
    value = max(gap.value, 0.0)
    upper = value + gap.margin(confidence)
    return Estimate(value=value / unit, lower=0.0, upper=upper / unit, confidence=confidence, samples=gap.samples)
