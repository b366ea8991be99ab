"""Models of highspy and Pyomo, told apart by what they offer so that neither needs importing."""

from typing import Any

import numpy as np
from scipy import sparse

from cutstream_core.errors import InputError
from cutstream_core.model import LinearModel
from cutstream_core.result import Sense
from cutstream_problems.stochastic.sources.models import NamedModel


def convert(model: Any, name: str) -> NamedModel:
    if hasattr(model, "getLp"):
        if model.getHessianNumNz():
            raise InputError("the objective is quadratic", name)
        return _from_highs(model.getLp(), name)
    if hasattr(model, "a_matrix_"):
        return _from_highs(model, name)
    if hasattr(model, "component_data_objects"):
        return _from_pyomo(model, name)
    raise InputError(f"expected a highspy or Pyomo model, and got {type(model).__name__}", name)


def _from_highs(lp: Any, name: str) -> NamedModel:
    kinds = [kind.name for kind in lp.integrality_] or ["kContinuous"] * lp.num_col_
    if any("Semi" in kind for kind in kinds):
        raise InputError("semi-continuous columns are not supported", name)
    stored, sense = lp.a_matrix_, Sense.MAXIMIZE if lp.sense_.name == "kMaximize" else Sense.MINIMIZE
    layout = sparse.csc_array if stored.format_.name == "kColwise" else sparse.csr_array
    matrix = layout((stored.value_, stored.index_, stored.start_), shape=(lp.num_row_, lp.num_col_), dtype=float)
    model = LinearModel(
        cost=sense.sign * np.array(lp.col_cost_),
        lower=np.array(lp.col_lower_),
        upper=np.array(lp.col_upper_),
        integer=np.array([kind != "kContinuous" for kind in kinds]),
        matrix=sparse.csr_array(matrix),
        row_lower=np.array(lp.row_lower_),
        row_upper=np.array(lp.row_upper_),
        offset=sense.sign * lp.offset_,
        column_names=_filled(lp.col_names_, lp.num_col_, "c", name),
        row_names=_filled(lp.row_names_, lp.num_row_, "r", name),
    )
    return NamedModel(name, model, sense)


def _filled(names: list[str], count: int, prefix: str, model: str) -> list[str]:
    filled = [(index < len(names) and names[index]) or f"{prefix}{index}" for index in range(count)]
    if len(set(filled)) < count:
        raise InputError(f"two {'columns' if prefix == 'c' else 'rows'} have the same name", model)
    return filled


def _from_pyomo(block: Any, name: str) -> NamedModel:
    from pyomo.common.errors import InfeasibleConstraintException
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

    compiler = LinearStandardFormCompiler()
    # Pyomo 6.11 replaced `mixed_form` by `format`.
    mixed = {"format": "MIXED_STANDARD_FORM"} if "format" in compiler.CONFIG else {"mixed_form": True}
    try:
        form = compiler.write(block, set_sense=None, **mixed)
    except (ValueError, InfeasibleConstraintException) as error:
        raise InputError(f"Pyomo cannot write the model as a linear one: {error}", name) from error
    if len(form.objectives) != 1:
        raise InputError(f"the model has {len(form.objectives)} active objectives, and needs one", name)
    sense = Sense.MINIMIZE if form.objectives[0].is_minimizing() else Sense.MAXIMIZE
    # A row's bound type is -1 for a lower limit, 0 for an equality and 1 for an upper limit.
    sides, limits = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, dtype=float)
    model = LinearModel(
        cost=sense.sign * form.c.toarray()[0].astype(float),
        lower=np.array([-np.inf if column.lb is None else column.lb for column in form.columns], dtype=float),
        upper=np.array([np.inf if column.ub is None else column.ub for column in form.columns], dtype=float),
        integer=np.array([column.is_integer() for column in form.columns], dtype=bool),
        matrix=sparse.csr_array(form.A, dtype=float),
        row_lower=np.where(sides <= 0, limits, -np.inf),
        row_upper=np.where(sides >= 0, limits, np.inf),
        offset=sense.sign * float(form.c_offset[0]),
        column_names=[column.name for column in form.columns],
        row_names=[row.constraint.name + ("", "_upper", "_lower")[row.bound_type] for row in form.rows],
    )
    return NamedModel(name, model, sense)
