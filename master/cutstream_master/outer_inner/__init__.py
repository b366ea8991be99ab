"""Global optimisation of a linear model with convex or concave equalities (Chen, Kronqvist and Ma)."""

from cutstream_master.outer_inner.assessment import assess
from cutstream_master.outer_inner.method import OuterInner

__all__ = ["OuterInner", "assess"]
