"""Cut selection: which of the many cuts that separate a point goes into the master.

The rules are those of Hosseini, "Accelerating Benders Decomposition: Theory and Applications", chapter 2.
"""

from typing import Protocol

from cutstream_core.arrays import Vector
from cutstream_core.cuts import CutBatch
from cutstream_core.errors import InputError
from cutstream_core.protocols import Linear
from cutstream_master.benders.selection.direct import DirectSelector
from cutstream_master.benders.selection.guided import GuidedSelector
from cutstream_master.bundle.evaluator import Evaluator, Round

NORMALISATIONS = ("mis", "relaxed-l1", "mwp", "cw")
NORMS = ("l1", "l2", "linf")
GUIDED = "gpa-l"


class CutSelector(Protocol):
    def select(self, classical: Round, estimates: Vector) -> CutBatch:
        """Return cuts on groups that separate the round's point, with these estimates, from the groups' epigraphs."""


class Classical:
    """The oracles' own cuts."""

    def select(self, classical: Round, estimates: Vector) -> CutBatch:
        return classical.cuts


def make_selector(rule: str, evaluator: Evaluator) -> CutSelector:
    decomposition = evaluator.decomposition
    if rule == "classical" or not decomposition.model.column_count or not decomposition.part_count:
        return Classical()
    if rule.startswith(GUIDED):
        if not decomposition.fractional:
            raise _refusal(f"{rule!r} evaluates fractional points, which this kind of problem cannot. Use 'classical'")
        return GuidedSelector(float(rule.removeprefix(GUIDED)), evaluator)
    if not needs_single_parts(rule):
        raise _refusal(f"unknown cut selection {rule!r}")
    if not all(answer for _, answer in evaluator.oracles.ask(_is_linear)):
        lack = "this kind of problem has no linear program for each scenario"
    elif evaluator.grouping.count < decomposition.part_count:
        lack = "the cuts that this solve starts from are on groups of scenarios"
    else:
        return DirectSelector(rule, evaluator)
    if rule in NORMS and decomposition.fractional:
        evaluator.monitor.warn(f"The {rule}-deepest cuts came from guided projections, because {lack}.")
        return GuidedSelector(float(rule[1:]), evaluator)
    others = "'classical' or 'gpa-l1'" if decomposition.fractional else "'classical'"
    raise _refusal(f"{rule!r} cannot be used, because {lack}. Use {others}")


def needs_single_parts(rule: str) -> bool:
    """Tell whether a rule works on each part's LP, so that parts cannot be grouped."""
    return rule in NORMALISATIONS + NORMS


def _is_linear(oracle: object) -> bool:
    return isinstance(oracle, Linear)


def _refusal(cause: str) -> InputError:
    return InputError(cause, place="settings.cuts")
