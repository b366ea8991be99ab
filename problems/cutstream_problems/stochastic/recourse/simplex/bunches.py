"""Bunching: scenarios that last shared an optimal basis are solved in a row, so that most need no pivot."""

from dataclasses import dataclass

import numpy as np

from cutstream_core.lines import Places

LABEL_BITS = 16
"""Bases that share a label by chance only cost pivots."""
WINDOW = 4096
"""Only this many scenarios are sorted among each other, so that their data stay in the cache."""


@dataclass(frozen=True, eq=False)
class Bunches:
    order: Places
    labels: Places
    """For each scenario, a hash of its last basis."""
    places: Places
    """Scratch space, one for each label and zero between uses."""


def unordered(count: int) -> Bunches:
    return Bunches(np.arange(count, dtype=np.uint32), np.zeros(count, np.uint32), np.zeros(1 << LABEL_BITS, np.uint32))


def label_of(heads: Places) -> int:
    total = 0
    for row in range(len(heads)):
        mixed = (np.int64(heads[row]) + 1) * 0x9E3779B1 & 0xFFFFFFF
        total += int(mixed * mixed >> 20)
    return total & ((1 << LABEL_BITS) - 1)


def reorder(bunches: Bunches) -> None:
    for start in range(0, len(bunches.order), WINDOW):
        _sort(bunches, start, min(start + WINDOW, len(bunches.order)))


def _sort(bunches: Bunches, start: int, stop: int) -> None:
    """A counting sort. Bunches follow each other as their first scenarios do, since neighbours are often alike."""
    labels, places, count, taken = bunches.labels, bunches.places, stop - start, start
    for scenario in range(start, stop):
        places[labels[scenario]] += 1
    # A label's count gives way to its next place, which is told from a count by lying beyond them all.
    for scenario in range(start, stop):
        label = labels[scenario]
        if places[label] <= count:
            places[label], taken = count + 1 + taken, taken + places[label]
        bunches.order[places[label] - count - 1] = scenario
        places[label] += 1
    for scenario in range(start, stop):
        places[labels[scenario]] = 0
