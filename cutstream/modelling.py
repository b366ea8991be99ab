"""Two-stage programs built in Python."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from cutstream_core.arrays import Vector
from cutstream_core.errors import InputError
from cutstream_core.result import Sense
from cutstream_problems.jobs.spec import Spec
from cutstream_problems.stochastic.sources import models
from cutstream_problems.stochastic.sources.arrays import ArrayReader, Stage
from cutstream_problems.stochastic.sources.foreign import convert
from cutstream_problems.stochastic.sources.naming import FirstStage, checked_probabilities
from cutstream_problems.stochastic.two_stage.cvar import Cvar
from cutstream_problems.stochastic.two_stage.spec import TwoStageInMemory


def from_arrays(
    first: Stage,
    second: Stage,
    technology: Any,
    *,
    probabilities: ArrayLike | None = None,
    sense: Literal["minimize", "maximize"] = "minimize",
    cvar: Cvar | None = None,
    information: bool = False,
) -> Spec:
    """Return the program whose second-stage rows limit `technology @ x + second.matrix @ y`.

    `technology` is a dense or sparse matrix, or one per scenario. Scenarios are equally likely unless you say.
    """
    reader, warnings = ArrayReader(Sense(sense)), list[str]()
    first_stage = reader.first_stage(first)
    stack = reader.stack(first_stage, second, technology)
    program = stack.program(first_stage, Sense(sense), _probabilities(probabilities, reader.count, warnings), ())
    return TwoStageInMemory(program=program, warnings=tuple(warnings), cvar=cvar, information=information)


def from_models(
    build: Callable[[Any], Any],
    scenarios: int | Iterable[Any],
    first_stage: str | Sequence[str],
    *,
    probabilities: ArrayLike | None = None,
    cvar: Cvar | None = None,
    information: bool = False,
) -> Spec:
    """Return the program for whose scenarios `build` makes a whole highspy or Pyomo model each.

    `build` gets each item of `scenarios`, or the numbers from 0 up to it. `first_stage` names the variables that
    are decided now: `*` and `?` are wildcards, and `x` also stands for `x[...]`.
    """
    items, warnings = list(range(scenarios) if isinstance(scenarios, int) else scenarios), list[str]()
    if not items:
        raise InputError("there is no scenario", place="scenarios")
    names = [item if isinstance(item, str) else f"scenario {number}" for number, item in enumerate(items, 1)]
    built = [convert(build(item), name) for item, name in zip(items, names, strict=True)]
    weights = _probabilities(probabilities, len(built), warnings)
    program = models.from_models(built, FirstStage(first_stage, "first_stage"), weights)
    return TwoStageInMemory(program=program, warnings=tuple(warnings), cvar=cvar, information=information)


def _probabilities(given: ArrayLike | None, count: int, warnings: list[str]) -> Vector:
    values = None if given is None else np.asarray(given, dtype=float)
    return checked_probabilities(values, count, warnings.append, lambda cause: InputError(cause, place="probabilities"))
