"""Rules for the next point to evaluate, which keep the cutting-plane method from leaping about."""

from collections.abc import Callable

from cutstream_core.incumbent import Incumbent
from cutstream_core.settings import Stabilisation
from cutstream_master.bundle.relaxation import Relaxation
from cutstream_master.bundle.stabilisers.base import Stabiliser, Trial, Unstabilised
from cutstream_master.bundle.stabilisers.in_out import InOut
from cutstream_master.bundle.stabilisers.level import Level
from cutstream_master.bundle.stabilisers.trust_region import TrustRegion

__all__ = ["STABILISERS", "Stabiliser", "Trial"]

STABILISERS: dict[Stabilisation, Callable[[Relaxation, Incumbent], Stabiliser]] = {
    "none": Unstabilised,
    "trust-region": TrustRegion,
    "level": Level,
    "in-out": InOut,
}
