"""Cut selection: which of the many cuts that separate a point goes into the master."""

from typing import Protocol

from cutstream_core.arrays import Vector
from cutstream_core.cuts import CutBatch
from cutstream_core.errors import InputError
from cutstream_master.evaluator import Evaluator, Round


class CutSelector(Protocol):
    def select(self, classical: Round, estimates: Vector) -> CutBatch:
        """Return cuts on groups that separate the round's point, with these estimates, from the groups' epigraphs."""


class Classical:
    """The oracles' own cuts."""

    def select(self, classical: Round, estimates: Vector) -> CutBatch:
        return classical.cuts


def make_selector(rule: str, evaluator: Evaluator) -> CutSelector:
    if rule == "classical":
        return Classical()
    raise InputError(f"unknown cut selection {rule!r}", place="settings.cuts")


def needs_single_parts(rule: str) -> bool:
    """Tell whether a rule works on each part's LP, so that parts cannot be grouped."""
    return False
