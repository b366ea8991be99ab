"""All rank lists in one mixed-integer model."""

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_problems.families.choice.data.lists import RankLists
from cutstream_problems.families.choice.data.menu import Menu


def extensive_form(menu: Menu, lists: RankLists, weights: Vector) -> LinearModel:
    """Add to the master a column s_l (`served`) for the share of a customer who takes one of the first l entries.

    The reward is r_L + Σ_{l<L} (r_l − r_{l+1}) s_l under s_l − s_{l−1} ≤ x_l. Unless rewards follow utilities, also
    s_l ≥ s_{l−1} and s_l ≥ X_l, the sum of x over the members of l's at-most-one group up to l.
    """
    builder = ModelBuilder(menu.model)
    fallbacks = lists.starts[1:] - 1
    builder.offset -= float(weights @ lists.rewards[fallbacks])
    entries = np.delete(np.arange(len(lists.options)), fallbacks)
    owners, options = np.repeat(np.arange(len(lists)), lists.lengths - 1), lists.options[entries]
    served = builder.add_columns(len(entries), weights[owners] * np.diff(lists.rewards)[entries], upper=1.0)
    follows, contested = entries > lists.starts[owners], ~lists.aligned()[owners]

    only_if_offered = builder.add_rows(len(entries), upper=0.0)
    builder.add_entries(only_if_offered, served)
    builder.add_entries(only_if_offered, options, -1.0)
    builder.add_entries(only_if_offered[follows], served[follows] - 1, -1.0)

    later = served[follows & contested]
    builder.add_entries(builder.add_rows(len(later), lower=0.0), [later, later - 1], [[1.0], [-1.0]])

    keys = (owners * len(menu) + menu.groups[options])[contested]
    order = np.argsort(keys, kind="stable")
    keys, members = keys[order], options[contested][order]
    ranking = builder.add_rows(len(keys), lower=0.0)
    builder.add_entries(ranking, served[contested][order])
    for distance in range(np.bincount(menu.groups).max()):
        rows = distance + np.flatnonzero(keys[distance:] == keys[: max(len(keys) - distance, 0)])
        builder.add_entries(ranking[rows], members[rows - distance], -1.0)
    return builder.build()
