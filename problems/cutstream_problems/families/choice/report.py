"""Tables and pictures of what customers take."""

import numpy as np

from cutstream_core.arrays import Indices, Matrix
from cutstream_core.report import Layer, Picture, Report, Table
from cutstream_problems.families.choice.data.behaviour import Gravity, Travelling
from cutstream_problems.families.choice.data.market import Market
from cutstream_problems.families.choice.data.population import Listed
from cutstream_problems.families.reporting import named, placed

MAPPED_CUSTOMERS = 1000
NOTHING = "(nothing)"


def describe(market: Market, offered: Indices, sales: Matrix) -> Report:
    """`sales` holds the takers' weight and weighted reward for each offered option, and then for nothing."""
    menu, noun = market.menu, market.menu.offer.noun
    items, mass = menu.items[offered], sales[0].sum()
    demand, rewards = sales[:, :-1]
    names, fixed_costs = named(menu.offer.names, items), menu.offer.model.cost[items]
    if isinstance(market.behaviour, Gravity):
        demand, columns = rewards, {"customers": demand, "share": rewards / mass, "demand": rewards}
    else:
        with np.errstate(invalid="ignore"):
            prices = rewards / demand if menu.prices is None else menu.prices[offered]
        columns = {
            "reward" if menu.prices is None else "price": prices,
            "share": demand / mass,
            "demand": demand,
            "revenue": rewards if menu.prices is None else np.where(menu.offer.given[items], 0.0, prices * demand),
            "fixed_cost": fixed_costs,
            "profit": rewards - fixed_costs,
        }
    table = Table("offered", f"Offered {noun}s", {noun: names, **columns})
    bars = Layer(mark="bars", table=table.name, title="share", x=noun, y="share")
    summary = {
        "offered": int((~menu.offer.given[items]).sum()),
        "unserved_share": max(1 - float(demand.sum() / mass), 0.0),
    }
    report = Report([table], [Picture(title=f"Share by {noun}", layers=[bars])], summary)
    if isinstance(market.behaviour, Gravity | Travelling):
        return _map(market, market.behaviour.places, offered, names) + report
    return report


def _map(market: Market, places: Matrix, offered: Indices, open_names: list[str]) -> Report:
    menu, population = market.menu, market.population
    count = min(len(population), MAPPED_CUSTOMERS)
    step = len(population) / count if isinstance(population, Listed) else 1
    homes = population.traits(range(round(count * step)))[(np.arange(count) * step).astype(int)]
    shown = Market(menu, market.behaviour, Listed(homes, np.ones(count)))
    chosen = named([*open_names, NOTHING], shown.choices(shown.everyone, offered)[0])
    x, y = places[np.unique(menu.items, return_index=True)[1]].T
    states = np.where(np.isin(np.arange(len(x)), menu.items[offered]), "open", "closed").tolist()
    tables = [
        Table("sites", "Sites", {"site": menu.offer.names, "x": x, "y": y, "state": states}),
        Table("customers", "Customers on the map", {**placed(homes), "site": chosen}),
    ]
    layers = [
        Layer(mark="points", table="customers", title="customers", x="x", y="y", colour="site"),
        Layer(mark="points", table="sites", title="sites", x="x", y="y", label="site", colour="state"),
    ]
    return Report(tables, [Picture(title="Sites and their customers", kind="map", layers=layers)])
