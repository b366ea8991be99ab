"""Rules for the next point to evaluate, which keep the cutting-plane method from leaping about."""

from collections.abc import Callable

from cutstream_core.settings import Stabilisation
from cutstream_master.record import Record
from cutstream_master.relaxation import Relaxation
from cutstream_master.stabilisers.base import Stabiliser, Trial, Unstabilised
from cutstream_master.stabilisers.in_out import InOut
from cutstream_master.stabilisers.level import Level
from cutstream_master.stabilisers.trust_region import TrustRegion

__all__ = ["STABILISERS", "Stabiliser", "Trial"]

STABILISERS: dict[Stabilisation, Callable[[Relaxation, Record], Stabiliser]] = {
    "none": Unstabilised,
    "trust-region": TrustRegion,
    "level": Level,
    "in-out": InOut,
}
