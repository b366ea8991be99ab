"""Planning under uncertainty by Benders decomposition."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cutstream.client import Client, ServerError

__all__ = ["Client", "ServerError"]

_HOMES = {"Client": "cutstream.client", "ServerError": "cutstream.client"}


def __getattr__(name: str) -> Any:
    """Import a public name at its first use, so that the command line starts fast."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
