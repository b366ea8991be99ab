"""The three ways from a first round to a closed gap."""

from collections.abc import Callable
from typing import TypeAlias

from cutstream_core.settings import Settings, Stabilisation
from cutstream_master.benders.heuristics import Heuristics
from cutstream_master.benders.iterative import bound_every_group, iterate
from cutstream_master.benders.l_shaped import close_gap
from cutstream_master.benders.root import close_root
from cutstream_master.benders.search import Search
from cutstream_master.bundle.stabilisers import STABILISERS

Algorithm: TypeAlias = Callable[[Search, Settings], None]


def by_cutting_planes(search: Search, settings: Settings) -> None:
    search.monitor.phase = "cutting planes"
    stabiliser = STABILISERS[_stabilisation(search, settings, "trust-region")]
    close_gap(search, search.incumbent, stabiliser(search.relaxation, search.incumbent))


def by_iterating(search: Search, settings: Settings) -> None:
    _close_root(search, settings, heuristics := Heuristics(search))
    iterate(search, heuristics)


def by_one_tree(search: Search, settings: Settings) -> None:
    from cutstream_master.benders.native_tree.tree import NativeTree, suits

    heuristics, is_native = Heuristics(search), suits(search.decomposition)
    # The native tree closes its own root, unless the user chose how that is to be done.
    if has_own_root := is_native and settings.stabilisation == settings.cuts == "auto":
        search.monitor.phase = "root"
        bound_every_group(search)
    else:
        _close_root(search, settings, heuristics)
    if search.incumbent.closed:
        return
    if is_native:
        tree = NativeTree(search, heuristics)
        if has_own_root:
            tree.close_root()
        tree.search()
    else:
        from cutstream_master.benders.branch_and_cut import branch_and_cut

        branch_and_cut(search, heuristics)


def _close_root(search: Search, settings: Settings, heuristics: Heuristics) -> None:
    if search.decomposition.fractional:
        search.monitor.phase = "root"
        close_root(search, _stabilisation(search, settings, "in-out"), heuristics)
    elif settings.stabilisation != "auto":
        search.monitor.warn("The setting `stabilisation` has no effect, since only whole decisions can be evaluated.")
    bound_every_group(search)
    search.monitor.phase = "search"


def _stabilisation(search: Search, settings: Settings, default: Stabilisation) -> Stabilisation:
    wishes = settings.stabilisation, search.decomposition.tuning.stabilisation
    return next((wish for wish in wishes if wish != "auto"), default)
