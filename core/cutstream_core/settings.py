"""How a job is to be solved."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from cutstream_core.numerics.tolerances import ABSOLUTE_GAP

MethodChoice = Literal["auto", "benders", "iterative", "extensive"]
Stabilisation = Literal["auto", "none", "trust-region", "level", "in-out"]
Sampling = Literal["latin-hypercube", "monte-carlo", "sobol"]
Groups = Literal["auto", "single", "multi"] | Annotated[int, Field(ge=1, le=10**9)]

CUT_RULES = "auto, classical, mis, relaxed-l1, mwp, cw, l1, l2, linf, gpa-l1, gpa-l2, gpa-linf or gpa-lP for any P ≥ 1"
_CUT_RULE = r"^(auto|classical|mis|relaxed-l1|mwp|cw|l(1|2|inf)|gpa-l(inf|[1-9][0-9]{0,2}(\.[0-9]{1,6})?))$"


class Settings(BaseModel):
    """The `settings` of a job. Every field has a default that suits most problems."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    workers: Literal["auto"] | Annotated[int, Field(ge=0, le=4096)] = "auto"
    """The number of Ray actors; 0 for none, or auto to start them only once they repay their start."""
    gap: float | None = Field(None, ge=0, le=1)
    """The relative gap at which to stop: 1e-6 for continuous decisions and 1e-4 otherwise, unless set."""
    absolute_gap: float = Field(ABSOLUTE_GAP, ge=0)
    """The absolute gap at which to stop, for optima near zero."""
    time_limit: float | None = Field(None, gt=0, le=1e9)
    """Seconds after which the best decision so far comes back."""
    method: MethodChoice = "auto"
    """Benders cuts in one search, a MIP master solved again each round (iterative), or the extensive form."""
    cuts: str = Field("auto", pattern=_CUT_RULE, description=f"The cut selection: {CUT_RULES}.")
    switch_gap: float | None = Field(None, ge=0, le=1)
    """The gap below which a cut selection gives way to classical cuts."""
    groups: Groups = "auto"
    """How many cuts a round adds: single, multi (the finest split) or a number of scenario groups."""
    stabilisation: Stabilisation = "auto"
    """What keeps successive points close to each other."""
    start: dict[str, float] | None = None
    """A decision to start from, by name; names left out are 0."""
    samples: int | None = Field(None, ge=1, le=10**8)
    """The number of scenarios to draw from the problem's distribution."""
    sampling: Sampling = "latin-hypercube"
    """How scenarios are drawn."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The seed of every draw."""
    replications: int | None = Field(None, ge=2, le=10_000)
    """The number of independent samples to solve, for statistical bounds on the true optimum."""
    evaluation_samples: int | None = Field(None, ge=2, le=10**9)
    """The number of fresh scenarios on which a sampled decision is scored."""
    confidence: float = Field(0.95, ge=0.5, lt=1)
    """The level of confidence limits."""
    deterministic: bool = False
    """Whether a run with workers must repeat exactly, as one without always does. `auto` then stays on threads."""

    @model_validator(mode="after")
    def _replications_need_samples(self) -> Self:
        if self.replications and not self.samples:
            raise ValueError("replications need `samples`, the number of scenarios in each")
        return self
