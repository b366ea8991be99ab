"""Random SMPS files against the models that they stand for, and damaged files."""

import itertools
import random
import re

import numpy as np
import pytest

from cutstream_core.errors import InputError
from cutstream_core.result import Sense
from cutstream_problems.io.formats.mps import read_model
from cutstream_problems.stochastic.program import Target
from cutstream_problems.stochastic.sources.smps import find_smps, read_smps
from tests.support.smps import BLOCKS, EXPLICIT_TIME, LP_CORE, SCENARIOS, table, write_smps


def numbers(model):
    """Return every number of a model, by target, row name and column name."""
    found = {(Target.OFFSET, None, None): model.offset}
    for column, name in enumerate(model.column_names):
        for target, field in ((Target.COST, model.cost), (Target.LOWER, model.lower), (Target.UPPER, model.upper)):
            found[target, None, name] = field[column]
    for row, (name, coefficients) in enumerate(zip(model.row_names, model.matrix.toarray(), strict=True)):
        found[Target.ROW_LOWER, name, None] = model.row_lower[row]
        found[Target.ROW_UPPER, name, None] = model.row_upper[row]
        for column_name, value in zip(model.column_names, coefficients, strict=True):
            found[Target.COEFFICIENT, name, column_name] = value
    return found


def realised(program, values):
    found, entries = numbers(program.core), program.entries
    rows, columns = [*program.core.row_names, None], [*program.core.column_names, None]
    for target, row, column, base, value in zip(
        entries.targets, entries.rows, entries.columns, entries.bases, values, strict=True
    ):
        if target == Target.RHS:
            found[Target.ROW_LOWER, rows[row], None] += value - base
            found[Target.ROW_UPPER, rows[row], None] += value - base
        else:
            assert found[target, rows[row], columns[column]] == base
            found[target, rows[row], columns[column]] = value
    return found


class RandomCase:
    """A core with its stages interleaved, and a STOCH file together with the outcomes that it means."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.sense = rng.choice(["MIN", "MAX"])
        self.rows = {row: rng.choice("LGE") for row in rng.sample(["r1", "s1", "s2"], 3)}
        self.columns = rng.sample(["x1", "x2", "y1", "y2"], 4)
        owners = [*self.columns, "RHS"]
        places = [f"{owner} {row}" for owner in owners for row in ("obj", "s1", "s2")]
        places += [f"{kind} BND {column}" for kind in ("LO", "UP") for column in ("y1", "y2")]
        self.core = {place: rng.randint(1, 9) for place in places if "obj" in place or "BND" in place}
        self.core |= {place: rng.randint(-9, 9) for place in rng.sample([*places[:15], "x1 r1", "RHS r1"], 8)}
        self.core["RNG s1"] = rng.choice([-3, 2])
        rng.shuffle(places)
        self.cards, self.factors = [], []
        joint = [*places[:3], *rng.choice([[], ["RNG s1", "RHS s1"], ["RNG s1"]])] if "RHS s1" in places[:3] else []
        self.add_joint("SCENARIOS", list(dict.fromkeys(joint)) or places[:3])
        self.add_joint("BLOCKS", places[3:6])
        self.add_independent(places[6] if "RHS s2" in places[:7] else "RNG s2")

    def start(self, section):
        mode = self.rng.choice(["", "REPLACE"] if section == "RANGE" else ["", "REPLACE", "ADD", "MULTIPLY"])
        self.cards.append(f"{section.replace('RANGE', 'INDEP')} {self.rng.choice(['', 'DISCRETE'])} {mode}")
        self.factors.append([])
        combine = {"ADD": lambda base, value: base + value, "MULTIPLY": lambda base, value: base * value}
        return lambda place, value: combine[mode](self.core.get(place, 0), value) if mode in combine else value

    def add_independent(self, place):
        combine = self.start("RANGE" if "RNG" in place else "INDEP")
        for probability in (0.25, 0.75):
            value = self.rng.randint(-9, 9)
            self.cards.append(f" {place} {value} {self.rng.choice(['', 'T2'])} {probability}")
            self.factors[-1].append((probability, {place: combine(place, value)}))

    def add_joint(self, section, places):
        combine, outcomes = self.start(section), self.factors[-1]
        for index, probability in enumerate((0.5, 0.125, 0.375)):
            parent = self.rng.randrange(-1, index) if section == "SCENARIOS" else min(index - 1, 0)
            scenario = f" SC n{index} {'ROOT' if parent < 0 else f'n{parent}'} {probability} T2"
            self.cards.append(scenario if section == "SCENARIOS" else f" BL b T2 {probability}")
            own = {place: self.rng.randint(-9, 9) for place in places if self.rng.random() < 0.6}
            self.cards += [f" {place} {value}" for place, value in own.items()]
            inherited = outcomes[parent][1] if parent >= 0 else {}
            outcomes.append((probability, inherited | {place: combine(place, own[place]) for place in own}))

    def mps(self, changes):
        def cards(*owners):
            values = (self.core | changes).items()
            return [f" {place} {value}" for owner in owners for place, value in values if place.split()[0] == owner]

        rows = [f" {kind} {row}" for row, kind in self.rows.items()]
        head = [f"OBJSENSE {self.sense}", "ROWS", " N obj", *rows, "COLUMNS", *cards(*self.columns)]
        return "\n".join([*head, "RHS", *cards("RHS"), "RANGES", *cards("RNG"), "BOUNDS", *cards("LO", "UP"), "ENDATA"])

    def time(self):
        rows, columns = (
            [f" {name} {'T1' if name[0] in 'rx' else 'T2'}" for name in names] for names in (self.rows, self.columns)
        )
        return "\n".join(["TIME", "PERIODS EXPLICIT", " T1", " T2", "ROWS", *rows, "COLUMNS", *columns, "ENDATA"])


@pytest.mark.slow
def test_each_scenario_is_the_core_file_with_its_values_written_in(tmp_path):
    for seed in range(60):
        case = RandomCase(seed)
        program = read_smps(*write_smps(tmp_path, "\n".join(case.cards), case.mps({}), case.time()), pytest.fail)
        assert program.sense is (Sense.MAXIMIZE if case.sense == "MAX" else Sense.MINIMIZE)
        assert sorted(program.core.column_names[: program.first_columns]) == ["x1", "x2"]
        assert program.core.row_names[: program.first_rows] == ("r1",)
        for (probability, *values), outcomes in zip(table(program), itertools.product(*case.factors), strict=True):
            changes = {place: value for _, outcome in outcomes for place, value in outcome.items()}
            (tmp_path / "scenario.mps").write_text(case.mps(changes))
            assert realised(program, values) == numbers(read_model(tmp_path / "scenario.mps", pytest.fail).model)
            assert probability == np.prod([chance for chance, _ in outcomes])


SAMPLES = [
    {"stoch": SCENARIOS + "\n sell cost 2 need 3\n RANGES need 2\nINDEP NORMAL ADD\n UP BND sell 1 2"},
    {"stoch": BLOCKS + "\n FX BND rush 1\nINDEP MULTIPLY\n buy budget 2 1", "core": LP_CORE, "time": EXPLICIT_TIME},
]


@pytest.mark.parametrize("sample", SAMPLES)
def test_no_file_can_be_cut_short_unnoticed(tmp_path, sample):
    for index in range(3):
        paths = write_smps(tmp_path, **sample)
        text = paths[index].read_text().rstrip()
        for length in range(len(text)):
            paths[index].write_text(text[:length])
            with pytest.raises(InputError):
                read_smps(*paths, lambda _: None)


def mutated(text, rng):
    words = re.split(r"([ \n])", text)
    odd = ["", "\n", " ", "0", "-1", "1e30", "-inf", "1e19", "1e308", "nan", "{}", "*", "$", ":", "<=", "RANGES", "N"]
    for _ in range(rng.randint(1, 3)):
        words[rng.randrange(len(words))] = rng.choice(rng.choice([odd, words]))
    lines = "".join(words).split("\n")
    if rng.random() < 0.3:
        lines.insert(rng.randrange(len(lines)), rng.choice(lines))
    return "\n".join(lines)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.slow
def test_damaged_files_give_a_sound_program_or_name_a_file(tmp_path, sample):
    rng, survivors = random.Random(0), 0
    for _ in range(600):
        paths = write_smps(tmp_path, **sample)
        damaged = rng.choice(paths)
        damaged.write_text(mutated(damaged.read_text(), rng))
        try:
            program = read_smps(*find_smps(paths), lambda _: None)
        except InputError as error:
            assert "shop." in str(error)  # noqa: PT017
            continue
        survivors += 1
        assert program.core.matrix[: program.first_rows, program.first_columns :].nnz == 0
        assert program.distribution.entry_count == len(program.entries)
        assert not np.isnan([*numbers(program.core).values(), *program.entries.bases]).any()
    assert 0 < survivors < 1000
