"""The three SMPS files, read into one program."""

from collections.abc import Callable
from pathlib import Path

from cutstream_problems.io.formats.cards import Deck, read_deck
from cutstream_problems.io.formats.model_file import ModelFile
from cutstream_problems.io.formats.mps import read_model
from cutstream_problems.io.formats.text import read_text
from cutstream_problems.stochastic.program import TwoStageProgram
from cutstream_problems.stochastic.sources.smps.assembly import Assembler
from cutstream_problems.stochastic.sources.smps.factors import FactorBuilder
from cutstream_problems.stochastic.sources.smps.places import Places
from cutstream_problems.stochastic.sources.smps.stages import Stages, TimeReader
from cutstream_problems.stochastic.sources.smps.stoch import StochReader


def read_smps(core: Path, time: Path, stoch: Path, warn: Callable[[str], None]) -> TwoStageProgram:
    """Read a two-stage program, or raise `InputError` with the file, line and cause."""
    model = read_model(core, warn)
    stages = read_deck(read_text(time), time.name, lambda deck: TimeReader(deck, model).read(), warn)
    return read_deck(read_text(stoch), stoch.name, lambda deck: _read_stoch(deck, model, stages), warn)


def _read_stoch(deck: Deck, core: ModelFile, stages: Stages) -> TwoStageProgram:
    places = Places(deck, core)
    written = StochReader(deck, places, stages.periods).read()
    factors = FactorBuilder(deck, core, places).build(written)
    return Assembler(deck, core, stages, places).assemble(factors)
