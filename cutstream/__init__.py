"""Planning under uncertainty by Benders decomposition.

The names of this package, the command line and HTTP are Cutstream's public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cutstream import start_up as _start_up

if TYPE_CHECKING:
    from cutstream.client import Client as Client
    from cutstream.client import ServerError as ServerError
    from cutstream.library import evaluate as evaluate
    from cutstream.library import solve as solve
    from cutstream.modelling import from_arrays as from_arrays
    from cutstream.modelling import from_models as from_models
    from cutstream_core.cuts import FEASIBILITY as FEASIBILITY
    from cutstream_core.cuts import CutBatch as CutBatch
    from cutstream_core.cuts import Evaluation as Evaluation
    from cutstream_core.decomposition import Decomposition as Decomposition
    from cutstream_core.errors import CutstreamError as CutstreamError
    from cutstream_core.errors import InputError as InputError
    from cutstream_core.errors import SolverError as SolverError
    from cutstream_core.events import Progress as Progress
    from cutstream_core.model import LinearModel as LinearModel
    from cutstream_core.model import ModelBuilder as ModelBuilder
    from cutstream_core.protocols import Oracle as Oracle
    from cutstream_core.protocols import Problem as Problem
    from cutstream_core.result import Result as Result
    from cutstream_core.result import Sense as Sense
    from cutstream_core.result import Status as Status
    from cutstream_core.settings import Settings as Settings
    from cutstream_problems.families.choice.spec import AssortmentSpec as AssortmentSpec
    from cutstream_problems.families.choice.spec import ChoiceSpec as ChoiceSpec
    from cutstream_problems.families.choice.spec import LocationPricingSpec as LocationPricingSpec
    from cutstream_problems.families.choice.spec import MarketShareSpec as MarketShareSpec
    from cutstream_problems.families.choice.spec import PricingSpec as PricingSpec
    from cutstream_problems.families.covering.spec import CoveringSpec as CoveringSpec
    from cutstream_problems.families.facility.spec import FacilitySpec as FacilitySpec
    from cutstream_problems.families.hub.spec import HubSpec as HubSpec
    from cutstream_problems.families.logit.spec import LogitSpec as LogitSpec
    from cutstream_problems.families.network.spec import NetworkDesignSpec as NetworkDesignSpec
    from cutstream_problems.stochastic.sources.arrays import Stage as Stage
    from cutstream_problems.stochastic.two_stage.cvar import Cvar as Cvar
    from cutstream_problems.stochastic.two_stage.spec import TwoStageSpec as TwoStageSpec

_HOMES = {
    "cutstream.client": "Client ServerError",
    "cutstream.library": "evaluate solve",
    "cutstream.modelling": "from_arrays from_models",
    "cutstream_core.cuts": "FEASIBILITY CutBatch Evaluation",
    "cutstream_core.decomposition": "Decomposition",
    "cutstream_core.errors": "CutstreamError InputError SolverError",
    "cutstream_core.events": "Progress",
    "cutstream_core.model": "LinearModel ModelBuilder",
    "cutstream_core.protocols": "Oracle Problem",
    "cutstream_core.result": "Result Sense Status",
    "cutstream_core.settings": "Settings",
    "cutstream_problems.families.choice.spec": (
        "AssortmentSpec ChoiceSpec LocationPricingSpec MarketShareSpec PricingSpec"
    ),
    "cutstream_problems.families.covering.spec": "CoveringSpec",
    "cutstream_problems.families.facility.spec": "FacilitySpec",
    "cutstream_problems.families.hub.spec": "HubSpec",
    "cutstream_problems.families.logit.spec": "LogitSpec",
    "cutstream_problems.families.network.spec": "NetworkDesignSpec",
    "cutstream_problems.stochastic.two_stage.cvar": "Cvar",
    "cutstream_problems.stochastic.sources.arrays": "Stage",
    "cutstream_problems.stochastic.two_stage.spec": "TwoStageSpec",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    """Import a public name at its first use, so that the command line starts fast."""
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    _start_up.refuse_windows()
    return getattr(import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
