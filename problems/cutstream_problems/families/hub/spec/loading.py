"""From the fields of a job to the problem that they describe."""

import math
from dataclasses import replace

import numpy as np

from cutstream_core.errors import InputError
from cutstream_problems.families.fields import field_table
from cutstream_problems.families.geography import euclidean_distances
from cutstream_problems.families.hub.data.demand import Demand, Sampled, Scenarios, require_room
from cutstream_problems.families.hub.data.network import Legs, Network, Nodes
from cutstream_problems.families.hub.methods.comparison import Comparison
from cutstream_problems.families.hub.methods.regret import RegretProblem
from cutstream_problems.families.hub.oracle.criteria import Expected, MaxMin, Regret
from cutstream_problems.families.hub.problem import HubProblem, Technique
from cutstream_problems.families.hub.reading import recipes
from cutstream_problems.families.hub.reading.tables import Market, read_market, read_nodes, read_revenue_scenarios
from cutstream_problems.families.hub.spec.fields import HubFields
from cutstream_problems.io.formats.ap import read_ap, read_node_values
from cutstream_problems.jobs.spec import Context
from cutstream_problems.sampling import Sample

Factors = tuple[float, float, float]


def load(spec: HubFields, context: Context) -> HubProblem | Comparison:
    generator = np.random.default_rng(spec.revenue_seed)
    nodes, market, factors = _from_ap(spec, context, spec.ap, generator) if spec.ap else _from_tables(spec, context)
    network = _network(spec, nodes, market, factors)
    market = replace(market, scenarios=_with_given_terms(spec, market.scenarios, generator))
    regret = _regret(spec, context, nodes, market, generator)
    listed = market.scenarios
    has_drops = not np.isnan(listed.drops).any()
    if np.isnan(listed.revenues).any():
        if regret is None:
            raise InputError(
                "needs a column revenue, unless the job sets one `revenue` for all", place="problem.demand"
            )
        listed = replace(listed, revenues=regret.scenario_revenues.mean(axis=0, keepdims=True))
    demand = _demand(spec, context, network, replace(listed, drops=np.nan_to_num(listed.drops)))
    technique = Technique(spec.phase_two, spec.separation, spec.reuse_cuts)
    problems = {"expected": HubProblem(network, demand, Expected(), technique)}
    if spec.budget is not None:
        if not has_drops and (spec.compare or spec.criterion == "max-min"):
            raise InputError(_NO_DROPS, place="problem.budget")
        problems["max-min"] = HubProblem(network, demand, MaxMin(spec.budget), technique)
    if regret is not None:
        problems["min-max-regret"] = RegretProblem(network, demand, regret, technique, spec.references)
    if spec.compare:
        return _comparison(spec, context, problems)
    for name, fields in (("max-min", "`budget` is"), ("min-max-regret", "revenue scenarios are")):
        if name in problems and name != spec.criterion and not (name == "max-min" and spec.revenue_samples):
            context.warn(f"The {fields} for the criterion {name}, but the criterion is {spec.criterion}.")
    return problems[spec.criterion]


_NO_DROPS = "needs the drops in revenue: a column revenue_drop in the demand, or `revenue_drop`, or `drop_share`"


def _from_tables(spec: HubFields, context: Context) -> tuple[Nodes, Market, Factors]:
    distances = None if spec.distances is None else field_table(spec, "distances", context)
    nodes = read_nodes(field_table(spec, "nodes", context), distances)
    return nodes, read_market(field_table(spec, "demand", context), nodes.names), (1.0, 1.0, 1.0)


def _from_ap(
    spec: HubFields, context: Context, name: str, generator: np.random.Generator
) -> tuple[Nodes, Market, Factors]:
    instance = read_ap(context.files.find(name))
    size, distances = len(instance.flows), euclidean_distances(instance.positions, instance.positions)
    fixed_costs, capacities = (
        np.full(size, default) if file is None else read_node_values(context.files.find(file), size, what)
        for file, what, default in ((spec.fixed_costs, "fixed cost", 0.0), (spec.capacities, "capacity", math.inf))
    )
    names = [str(number) for number in range(1, size + 1)]
    nodes = Nodes(names, distances, fixed_costs, capacities, np.ones(size, dtype=bool), instance.positions)
    is_flat = spec.revenue is not None
    market = (
        recipes.one_class(instance.flows) if is_flat else recipes.three_classes(instance.flows, distances, generator)
    )
    return nodes, market, (instance.collection, instance.transfer, instance.distribution)


def _network(spec: HubFields, nodes: Nodes, market: Market, defaults: Factors) -> Network:
    if spec.open is not None and spec.open > nodes.candidates.sum():
        cause = f"asks for {spec.open:,} hubs, but only {nodes.candidates.sum():,} nodes can be hubs"
        raise InputError(cause, place="problem.open")
    given = spec.collection, spec.transfer, spec.distribution
    factors = (default if factor is None else factor for factor, default in zip(given, defaults, strict=True))
    return Network.of(nodes, Legs.of(nodes.distances, *factors), market.commodities, spec.open)


def _with_given_terms(spec: HubFields, listed: Scenarios, generator: np.random.Generator) -> Scenarios:
    """Fill in the revenues and drops that the job's fields give."""
    for field, column, values in (
        ("revenue", "revenue", listed.revenues),
        ("revenue_drop", "revenue_drop", listed.drops),
        ("drop_share", "revenue_drop", listed.drops),
    ):
        if getattr(spec, field) is not None and not np.isnan(values).all():
            raise InputError(f"the demand has a column {column} too. Keep one of them", place=f"problem.{field}")
    shape = 1, listed.amounts.shape[1]
    revenues = listed.revenues if spec.revenue is None else np.full(shape, spec.revenue)
    drops = listed.drops if spec.revenue_drop is None else np.full(shape, spec.revenue_drop)
    if spec.drop_share is not None:
        drops = revenues * generator.uniform(0, spec.drop_share, shape)
    return replace(listed, revenues=revenues, drops=drops)


def _regret(
    spec: HubFields, context: Context, nodes: Nodes, market: Market, generator: np.random.Generator
) -> Regret | None:
    if spec.revenue_scenarios is not None:
        table = field_table(spec, "revenue_scenarios", context)
        return read_revenue_scenarios(table, nodes.names, market, context.warn)
    if spec.revenue_samples is None:
        return None
    mean, budget = market.scenarios.mean()[0], math.inf if spec.budget is None else spec.budget
    if np.isnan(mean.drops).any() or np.isnan(mean.revenues).any():
        raise InputError(f"{_NO_DROPS}; and the revenues themselves", place="problem.revenue_samples")
    require_room(spec.revenue_samples, len(mean.drops), "problem.revenue_samples")
    return recipes.drawn_revenues(mean.revenues, mean.drops, budget, spec.revenue_samples, generator)


def _demand(spec: HubFields, context: Context, network: Network, listed: Scenarios) -> Demand:
    settings = context.settings
    if settings.samples is None:
        if spec.variation:
            cause = (
                "demand with a `variation` is continuous. Set `samples` (--samples) to the number of scenarios to draw"
            )
            raise InputError(cause, place="settings.samples")
        return listed
    if not spec.variation and len(listed) == 1:
        cause = "there is nothing to draw from. Give the demand a `variation`, or a column scenario"
        raise InputError(cause, place="settings.samples")
    sample = Sample(settings.samples, settings.seed, settings.sampling)
    return Sampled(listed, network.commodities.pairs, spec.variation, spec.demand_model, sample)


def _comparison(spec: HubFields, context: Context, problems: dict[str, HubProblem]) -> Comparison:
    if len(problems) == 1:
        cause = "needs a second criterion: a `budget` for max-min, or revenue scenarios for min-max-regret"
        raise InputError(cause, place="problem.compare")
    if context.settings.replications:
        raise InputError("the criteria are compared on one sample, without `replications`", place="problem.compare")
    return Comparison(problems, spec.criterion)
