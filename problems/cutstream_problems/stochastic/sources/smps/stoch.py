"""The STOCH file, read into what it says: outcomes and continuous laws, with values as written."""

from array import array
from dataclasses import dataclass, field
from enum import IntEnum

from cutstream_problems.io.formats.cards import Deck, Section
from cutstream_problems.io.formats.text import quoted
from cutstream_problems.stochastic.sources.smps.places import Places

CORE = -1
"""The parent of an outcome that takes the core's value wherever it gives none."""

_REFUSED = {
    "CHANCE": "chance constraints",
    "ICC": "integrated chance constraints",
    "NODES": "trees given by nodes",
    "DISTRIB": "separately declared distributions",
    "SIMPLE": "simple-recourse penalties",
    "ROBUST": "quadratic penalties",
    "PLINQUAD": "piecewise linear-quadratic penalties",
}
KEYWORDS = ("INDEP", "BLOCKS", "SCENARIOS", *_REFUSED)


class Mode(IntEnum):
    """How a value combines with the core's."""

    REPLACE = 0
    ADD = 1
    MULTIPLY = 2


@dataclass(eq=False)
class Outcomes:
    """A discrete factor. Outcome k gives the values from `starts[k]` on, and takes the others from `parents[k]`."""

    label: str
    line: int
    names: dict[str, int] = field(default_factory=dict)
    probabilities: "array[float]" = field(default_factory=lambda: array("d"))
    parents: "array[int]" = field(default_factory=lambda: array("i"))
    modes: "array[int]" = field(default_factory=lambda: array("b"))
    starts: "array[int]" = field(default_factory=lambda: array("q"))
    places: "array[int]" = field(default_factory=lambda: array("i"))
    values: "array[float]" = field(default_factory=lambda: array("d"))
    lines: "array[int]" = field(default_factory=lambda: array("i"))

    def add_outcome(self, probability: float, parent: int, mode: Mode) -> None:
        self.probabilities.append(probability)
        self.parents.append(parent)
        self.modes.append(mode)
        self.starts.append(len(self.places))

    def add_value(self, place: int, value: float, line: int) -> None:
        self.places.append(place)
        self.values.append(value)
        self.lines.append(line)


@dataclass(frozen=True)
class Law:
    """A continuous factor: NORMAL with mean and variance, or UNIFORM with its two ends."""

    name: str
    parameters: tuple[float, float]
    places: list[int]
    mode: Mode
    line: int


class StochReader:
    def __init__(self, deck: Deck, places: Places, periods: tuple[str, str]) -> None:
        self._deck = deck
        self._places = places
        self._time_periods = [period.casefold() for period in periods]
        self._periods: set[str] = set()
        self._factors: list[Outcomes | Law] = []
        self._blocks: dict[str, Outcomes] = {}
        self._known: dict[tuple[str, ...], list[int]] = {}

    def read(self) -> list[Outcomes | Law]:
        for section in self._deck.sections(KEYWORDS):
            if section.keyword in _REFUSED:
                raise self._deck.error(f"{_REFUSED[section.keyword]} are not supported (section {section.keyword})")
            law, mode = self._options(section)
            if section.keyword == "INDEP":
                self._read_independent(section, law, mode)
            else:
                self._read_joint(section, mode)
        return self._factors

    def _options(self, section: Section) -> tuple[str, Mode]:
        words = [word.upper() for word in section.arguments]
        mode = Mode[words.pop()] if words and words[-1] in Mode.__members__ else Mode.REPLACE
        law = " ".join(words) or "DISCRETE"
        laws = ("DISCRETE", "NORMAL", "UNIFORM") if section.keyword == "INDEP" else ("DISCRETE",)
        if law not in laws:
            raise self._deck.error(
                f"the distribution {quoted(law)} is not supported. {section.keyword} takes {', '.join(laws)},"
                " then REPLACE, ADD or MULTIPLY"
            )
        return law, mode

    def _read_independent(self, section: Section, law: str, mode: Mode) -> None:
        deck = self._deck
        factors: dict[tuple[int, ...], Outcomes] = {}
        for fields in deck.cards(section):
            count = self._places.name_count(fields)
            if len(fields) - count not in (2, 3):
                last = "a probability" if law == "DISCRETE" else "a second parameter"
                raise deck.malformed(fields, f"a column, a row, a value, an optional period and {last}")
            places = self._find(*fields[:count])
            if len(fields) - count == 3:
                self._note_period(fields[-2])
            if law != "DISCRETE":
                self._factors.append(
                    Law(law, self._parameters(law, fields[count], fields[-1]), places, mode, deck.line)
                )
                continue
            if (factor := factors.get(tuple(places))) is None:
                factor = factors[tuple(places)] = Outcomes(self._places.describe(places[0]), deck.line)
                self._factors.append(factor)
            factor.add_outcome(self._probability(fields[-1]), CORE, mode)
            for place in places:
                factor.add_value(place, deck.limit(fields[count]), deck.line)

    def _parameters(self, law: str, first_token: str, second_token: str) -> tuple[float, float]:
        first, second = self._deck.number(first_token), self._deck.number(second_token)
        if law == "NORMAL" and second < 0:
            raise self._deck.error(f"the variance {second:g} is negative")
        if law == "UNIFORM" and second < first:
            raise self._deck.error(f"the interval's upper end {second:g} is below its lower end {first:g}")
        return first, second

    def _read_joint(self, section: Section, mode: Mode) -> None:
        deck, known = self._deck, self._known
        opener, start = ("BL", self._start_block) if section.keyword == "BLOCKS" else ("SC", self._start_scenario)
        factor = None
        for fields in deck.cards(section):
            if factor and len(fields) == 3 and len(places := known.get((fields[0], fields[1]), [])) == 1:
                # Nearly every card of a large file ends here, so `add_value` is written out.
                factor.places.append(places[0])
                factor.values.append(deck.limit(fields[2]))
                factor.lines.append(deck.line)
            elif fields[0].upper() == opener and not self._places.is_coefficient(fields):
                factor = start(fields, mode)
            elif factor:
                self._read_values(fields, factor)
            else:
                raise deck.malformed(fields, f"a line that starts with {opener}")

    def _start_block(self, fields: list[str], mode: Mode) -> Outcomes:
        if len(fields) not in (3, 4):
            raise self._deck.malformed(fields, "BL, a block's name, an optional period and a probability")
        if len(fields) == 4:
            self._note_period(fields[2])
        block = self._block(f"block {fields[1]!r}")
        block.add_outcome(self._probability(fields[-1]), 0 if block.starts else CORE, mode)
        return block

    def _start_scenario(self, fields: list[str], mode: Mode) -> Outcomes:
        if len(fields) not in (4, 5):
            raise self._deck.malformed(
                fields, "SC, a scenario's name, its parent, a probability and an optional period"
            )
        if len(fields) == 5:
            self._note_period(fields[4])
        scenarios = self._block("the scenarios")
        name, parent = fields[1].strip("'\""), fields[2].strip("'\"")
        if name in scenarios.names:
            raise self._deck.error(f"there is already a scenario named {quoted(name)}")
        if parent not in scenarios.names and parent.upper() != "ROOT":
            raise self._deck.unknown("parent", parent, scenarios.names, " A parent is ROOT or an earlier scenario.")
        scenarios.add_outcome(self._probability(fields[3]), scenarios.names.get(parent, CORE), mode)
        scenarios.names[name] = len(scenarios.names)
        return scenarios

    def _block(self, label: str) -> Outcomes:
        if label not in self._blocks:
            self._blocks[label] = Outcomes(label, self._deck.line)
            self._factors.append(self._blocks[label])
        return self._blocks[label]

    def _read_values(self, fields: list[str], factor: Outcomes) -> None:
        count = self._places.name_count(fields)
        if len(fields) - count not in ((1,) if count == 3 else (1, 3)):
            raise self._deck.malformed(fields, "a column followed by one or two pairs of row and value")
        for position in range(count, len(fields), 2):
            for place in self._find(*fields[: count - 1], fields[position - 1]):
                factor.add_value(place, self._deck.limit(fields[position]), self._deck.line)

    def _find(self, *names: str) -> list[int]:
        if names not in self._known:
            self._known[names] = self._places.find(list(names))
        return self._known[names]

    def _probability(self, token: str) -> float:
        probability = self._deck.number(token)
        if probability < 0:
            raise self._deck.error(f"the probability {probability:g} is negative")
        return probability

    def _note_period(self, name: str) -> None:
        """Let periods be named otherwise than in the TIME file, as long as no third one shows."""
        if name.casefold() in self._periods:
            return
        self._periods.add(name.casefold())
        first, second = self._time_periods
        if len(self._periods) > 2 or (second in self._periods and self._periods - {first, second}):
            raise self._deck.error(f"period {quoted(name)} makes a third stage; only two stages are supported")
