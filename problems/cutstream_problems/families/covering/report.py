"""The tables and the picture of a decision."""

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.report import Layer, Picture, Report, Table
from cutstream_problems.families.covering.data.instance import Instance
from cutstream_problems.families.reporting import named, placed


def describe(instance: Instance, chosen: Indices, demanded: Vector) -> Report:
    """`demanded` holds the probability of demand, for the uncovered elements at least."""
    covers = instance.covers[:, chosen]
    coverers = np.diff(covers.indptr)
    bare = np.flatnonzero(coverers == 0)
    bare = bare[np.argsort(-demanded[bare], kind="stable")]
    sets = Table(
        "sets",
        "Chosen sets",
        {
            "set": named(instance.set_names, chosen),
            "cost": instance.costs[chosen],
            "covers": covers.sum(axis=0).astype(np.int64),
            "covers_alone": ((coverers == 1) @ covers).astype(np.int64),
            **placed(instance.set_places, chosen),
        },
    )
    uncovered = element_table("uncovered", "Elements left uncovered", instance, bare, demanded[bare])
    summary = {"chosen_sets": len(chosen), "uncovered_elements": len(bare)}
    if instance.set_places is None or instance.element_places is None:
        return Report([sets, uncovered], [_chart(sets, uncovered)], summary)
    entries = covers.tocoo()
    owners = chosen[entries.col]
    links = Table(
        "coverage",
        "Which chosen set covers which element",
        {
            "element": named(instance.element_names, entries.row),
            "set": named(instance.set_names, owners),
            **placed(instance.element_places, entries.row),
            **placed(instance.set_places, owners, "set_{}"),
        },
    )
    return Report([sets, uncovered, links], [_MAP], summary)


def element_table(name: str, title: str, instance: Instance, elements: Indices, demanded: Vector) -> Table:
    names, places = named(instance.element_names, elements), placed(instance.element_places, elements)
    return Table(name, title, {"element": names, "demand_probability": demanded, **places})


def _chart(sets: Table, uncovered: Table) -> Picture:
    if not len(uncovered):
        return Picture(title=sets.title, layers=[Layer(mark="bars", table="sets", title="cost", x="set", y="cost")])
    bars = Layer(mark="bars", table="uncovered", title="probability of demand", x="element", y="demand_probability")
    return Picture(title=uncovered.title, layers=[bars])


_MAP = Picture(
    title="Chosen sets and what they cover",
    kind="map",
    layers=[
        Layer(mark="segments", table="coverage", title="coverage", x="x", y="y", x_end="set_x", y_end="set_y"),
        Layer(mark="points", table="coverage", title="covered", x="x", y="y", label="element"),
        Layer(mark="points", table="uncovered", title="uncovered", x="x", y="y", label="element"),
        Layer(mark="points", table="sets", title="chosen sets", x="x", y="y", label="set", size="cost"),
    ],
)
