"""From what a STOCH file says to independent factors with absolute values, in the core file's own terms."""

import math
from collections.abc import Sequence

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.numerics.tolerances import REFUSED_PROBABILITY_ERROR, WARNED_PROBABILITY_ERROR
from cutstream_problems.io.formats.model_file import ModelFile, first_repeat
from cutstream_problems.io.formats.source import INFINITY, LARGEST_COEFFICIENT, Source
from cutstream_problems.io.formats.text import current_size_limit
from cutstream_problems.stochastic.distribution import Discrete, Factor, Normal, Uniform
from cutstream_problems.stochastic.sources.smps.places import Kind, Places
from cutstream_problems.stochastic.sources.smps.stoch import CORE, Law, Mode, Outcomes


class FactorBuilder:
    """Builds factors whose `entries` are places."""

    def __init__(self, source: Source, core: ModelFile, places: Places) -> None:
        self._source = source
        self._places = places
        self._bases = places.written_values()
        self._least, self._most = _allowed_values(core, places)
        self._owner_lines = np.zeros(len(places), dtype=np.int64)
        self._spare_bytes = current_size_limit()

    def build(self, written: Sequence[Outcomes | Law]) -> list[Factor]:
        factors = [self._discrete(item) if isinstance(item, Outcomes) else self._continuous(item) for item in written]
        self._check_probabilities([item for item in written if isinstance(item, Outcomes)])
        if not len(self._places):
            self._source.warn("nothing is random, so the core is solved as it stands")
        return factors

    def _discrete(self, outcomes: Outcomes) -> Discrete:
        places, lines = np.asarray(outcomes.places), np.asarray(outcomes.lines)
        entries, firsts, slots = np.unique(places, return_index=True, return_inverse=True)
        self._claim(entries, lines[firsts])
        edges = np.append(outcomes.starts, len(places))
        owners = np.repeat(np.arange(len(outcomes.starts)), np.diff(edges))
        if (repeat := first_repeat(owners * len(entries) + slots)) is not None:
            cause = f"{self._places.describe(places[repeat])} is given twice in one outcome"
            raise self._source.error(cause, lines[repeat])
        given = self._absolute(places, np.asarray(outcomes.values), np.asarray(outcomes.modes)[owners], lines)
        values = self._core_values(outcomes, entries)
        values[owners, slots] = given
        for outcome, parent in enumerate(outcomes.parents):
            if parent != CORE and edges[outcome + 1] - edges[outcome] < len(entries):
                own = slice(edges[outcome], edges[outcome + 1])
                values[outcome] = values[parent]
                values[outcome, slots[own]] = given[own]
        return Discrete(entries.astype(np.int64), values, np.array(outcomes.probabilities), tuple(outcomes.names))

    def _core_values(self, outcomes: Outcomes, entries: Indices) -> Matrix:
        """Return a row of the core's values for each outcome. A short file can ask for a very large table."""
        self._spare_bytes -= 8 * len(outcomes.starts) * len(entries)
        if self._spare_bytes < 0:
            raise self._source.error(
                f"{len(outcomes.starts):,} outcomes of {len(entries):,} entries each take the table of random values"
                f" past the limit of {current_size_limit():,} bytes",
                outcomes.line,
            )
        return np.tile(self._bases[entries], (len(outcomes.starts), 1))

    def _continuous(self, law: Law) -> Normal | Uniform:
        entries = np.array(law.places)
        self._claim(entries, np.full(len(entries), law.line))
        base = float(self._bases[entries[0]])
        if self._places.kinds[law.places[0]] == Kind.RANGE:
            raise self._source.error("a random range needs a discrete distribution", law.line)
        if law.mode is not Mode.REPLACE and self._bases[entries[-1]] != base:
            raise self._source.error(f"{law.mode.name} on an FX bound needs a column that the core fixes", law.line)
        first, second = law.parameters
        ends = np.array([first, first + math.sqrt(second) if law.name == "NORMAL" else second])
        ends = self._absolute(entries[[0, -1]], ends, np.full(2, law.mode), np.full(2, law.line))
        if not np.isfinite(ends).all():
            raise self._source.error("the distribution's parameters are too large to solve with", law.line)
        if law.name == "UNIFORM":
            return Uniform(entries, float(ends.min()), float(ends.max()))
        return Normal(entries, float(ends[0]), math.sqrt(second) * (abs(base) if law.mode is Mode.MULTIPLY else 1.0))

    def _claim(self, entries: Indices, lines: Indices) -> None:
        earlier = self._owner_lines[entries]
        if earlier.any():
            taken = earlier.argmax()
            first, second = sorted([earlier[taken], lines[taken]])
            cause = f"{self._places.describe(entries[taken])} was made random on line {first} already"
            raise self._source.error(cause, second)
        self._owner_lines[entries] = lines

    def _absolute(self, places: Indices, values: Vector, modes: Indices, lines: Indices) -> Vector:
        if modes.any():
            bases = self._bases[places]
            if (baseless := (modes != Mode.REPLACE) & ~np.isfinite(bases)).any():
                at = baseless.argmax()
                cause = (
                    f"{Mode(modes[at]).name} needs a finite value of {self._places.describe(places[at])} in the core"
                )
                raise self._source.error(cause, lines[at])
            with np.errstate(invalid="ignore", over="ignore"):
                values = np.choose(modes, [values, bases + values, bases * values])
                values = np.where(np.abs(values) >= INFINITY, values * np.inf, values)
        allowed = (values >= self._least[places]) & (values <= self._most[places])
        if not allowed.all():
            at = allowed.argmin()
            raise self._source.error(f"{self._places.describe(places[at])} cannot be {values[at]:g}", lines[at])
        return values

    def _check_probabilities(self, factors: Sequence[Outcomes]) -> None:
        sums = [(sum(factor.probabilities), factor.label, factor.line) for factor in factors]
        if len(sums) > 1:
            sums.append((math.prod(total for total, _, _ in sums), "all scenarios together", 0))
        off = [(total, label, line) for total, label, line in sums if _error(total) > WARNED_PROBABILITY_ERROR]
        for total, label, line in off:
            if _error(total) > REFUSED_PROBABILITY_ERROR:
                raise self._source.error(f"the probabilities of {label} sum to {total:.9g}, not 1", line)
        if off:
            total, label, line = off[0]
            whole = f", and those of all scenarios to {sums[-1][0]:.9g}" if line and len(sums) > 1 else ""
            message = f"the probabilities of {label} sum to {total:.9g}{whole}; they count as written"
            self._source.warn(message.replace("{", "{{").replace("}", "}}"), line=line)


def _error(total: float) -> float:
    """Return a sum's distance from 1, rounded so that 3 × 0.333333 is off by exactly 1e-6."""
    return round(abs(total - 1), 10)


def _allowed_values(core: ModelFile, places: Places) -> tuple[Vector, Vector]:
    """Return each place's least and greatest value. Only a limit that then limits nothing may be infinite."""
    kinds, rows, _ = places.arrays()
    most = np.nextafter(np.where(kinds == Kind.COEFFICIENT, LARGEST_COEFFICIENT, INFINITY), 0)
    least = -most
    letters = np.frombuffer((core.row_kinds + " ").encode(), dtype="S1")[rows]
    plain_rhs = (kinds == Kind.RHS) & np.isnan(np.append(core.ranges, 0.0)[rows])
    most[(kinds == Kind.UPPER) | (kinds == Kind.RANGE) | (plain_rhs & (letters == b"L"))] = np.inf
    least[(kinds == Kind.LOWER) | (kinds == Kind.RANGE) | (plain_rhs & (letters == b"G"))] = -np.inf
    return least, most
