"""The `assortment` kind: products under a random utility model."""

from typing import Any, Literal

import numpy as np
from pydantic import ConfigDict

from cutstream_core.arrays import Matrix
from cutstream_problems.families.choice.data.behaviour import Shopping
from cutstream_problems.families.choice.data.menu import Menu
from cutstream_problems.families.choice.problem import ChoiceProblem
from cutstream_problems.families.choice.reading import Items, amounts
from cutstream_problems.families.choice.spec.choice_model import ModelSpec
from cutstream_problems.families.choice.spec.tastes import Tastes
from cutstream_problems.families.fields import field_table
from cutstream_problems.io.tables import TableSource
from cutstream_problems.jobs.spec import Context

_EXAMPLE: dict[str, Any] = {
    "kind": "assortment",
    "products": {"name": ["oat", "rye", "spelt"], "reward": [2, 3, 5], "utility": [1.2, 0.4, -0.5]},
    "model": "logit",
    "max_offered": 2,
}


class AssortmentSpec(ModelSpec):
    """Stock the products that earn the most from customers drawn from a choice model."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    kind: Literal["assortment"] = "assortment"
    products: TableSource
    """Columns `name`, `reward` and `utility`, and optionally `fixed_cost`, `always`, `nest` and attributes."""

    def load(self, context: Context) -> ChoiceProblem:
        products = Items(field_table(self, "products", context), "product")
        costs, always = amounts(products.table, "fixed_cost", 0.0), products.table.booleans("always", False)
        menu = Menu.plain(self._offer(products, costs, context, always))
        segments = self._segments(products, context)
        tastes = Tastes(
            segments.weights,
            _with_not_buying(segments.utilities()),
            [(each, _with_not_buying(segments.values(column, 0.0))) for column, each in self.coefficients.items()],
            self._noise(products, len(products) + 1, context),
            self.scale,
        )
        return ChoiceProblem.of(menu, Shopping(amounts(products.table, "reward")), tastes, self.separation, context)


def _with_not_buying(values: Matrix) -> Matrix:
    return np.column_stack([values, np.zeros(len(values))])
