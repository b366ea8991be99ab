"""Checks the platform, and shortens the command's start and end, which take longer than most solves.

The library only checks: it leaves its process alone.
"""

import atexit
import gc
import os
import sys
from importlib import import_module

UNUSED_IN_NUMPY = {"f2py", "testing", "polynomial", "ctypeslib", "char"}
"""Packages that numpy imports only on demand, and that take a fifth of a tiny job's time."""


def refuse_windows() -> None:
    """Say so before an import of `fcntl` fails, since file locks and process groups need a POSIX system."""
    if sys.platform == "win32":
        raise OSError("Cutstream does not run on Windows itself: use WSL (https://learn.microsoft.com/windows/wsl).")


def tune_process() -> None:
    # Cutstream spreads its work itself, and idle BLAS threads only slow it down.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # Imports make many objects and no garbage, and none needs collecting at the exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def import_sparse_arrays() -> None:
    """Import scipy.sparse, which copies every name that numpy lists, without `UNUSED_IN_NUMPY` on that list."""
    numpy = vars(import_module("numpy"))
    usual = {name: numpy[name] for name in ("__all__", "__dir__")}
    listed = [name for name in numpy["__all__"] if name not in UNUSED_IN_NUMPY]
    numpy.update(__all__=listed, __dir__=lambda: [name for name in usual["__dir__"]() if name not in UNUSED_IN_NUMPY])
    try:
        import_module("scipy.sparse")
    finally:
        numpy.update(usual)
