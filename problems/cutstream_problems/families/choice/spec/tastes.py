"""Random utility: segments of customers, random coefficients and noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cutstream_core.arrays import Matrix, Vector
from cutstream_problems.families.choice.data.noise import Noise
from cutstream_problems.families.choice.spec.offer import Amount
from cutstream_problems.io.fields import LARGEST, Section
from cutstream_problems.sampling import pick, standard_normal


class Coefficient(Section):
    """A coefficient that each customer draws once, for all alternatives."""

    mean: Amount = 0.0
    """The coefficient's mean."""
    sd: Annotated[float, Field(ge=0, le=LARGEST)] = 0.0
    """The coefficient's standard deviation."""
    distribution: Literal["normal", "lognormal", "uniform"] = "normal"
    """The shape. A lognormal coefficient always has the sign of its mean."""

    @model_validator(mode="after")
    def _has_a_sign(self) -> Self:
        if self.distribution == "lognormal" and abs(self.mean) < 1 / LARGEST:
            raise ValueError("a lognormal coefficient needs a `mean` other than 0")
        return self

    def draw(self, uniforms: Matrix) -> Matrix:
        if self.distribution == "uniform":
            return self.mean + self.sd * math.sqrt(12) * (uniforms - 0.5)
        if self.distribution == "normal":
            return self.mean + self.sd * standard_normal(uniforms)
        variance = math.log1p((self.sd / self.mean) ** 2)
        return self.mean * np.exp(math.sqrt(variance) * standard_normal(uniforms) - variance / 2)


@dataclass(frozen=True, eq=False)
class Tastes:
    """A customer's traits are a segment's row of `means`, plus each coefficient times that segment's row of its
    attribute, plus `scale` × noise on the leading traits, which are utilities."""

    weights: Vector
    means: Matrix
    coefficients: Sequence[tuple[Coefficient, Matrix]]
    noise: Noise
    scale: float

    @property
    def dimension(self) -> int:
        return 1 + len(self.coefficients) + self.noise.dimension

    def traits(self, uniforms: Matrix) -> Matrix:
        segments = pick(self.weights, uniforms[:, 0])
        traits = self.means[segments]
        for column, (coefficient, attribute) in enumerate(self.coefficients, 1):
            traits += coefficient.draw(uniforms[:, column, None]) * attribute[segments]
        noise = self.noise.draw(uniforms[:, 1 + len(self.coefficients) :])
        traits[:, : noise.shape[1]] += self.scale * noise
        return traits
