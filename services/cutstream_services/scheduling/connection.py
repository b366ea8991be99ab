"""The scheduler's link to Ray: a private Ray, or an existing cluster."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cutstream_core.errors import SolverError
from cutstream_services.options import ServiceOptions
from cutstream_workers import cluster, local_ray


@contextmanager
def connected(options: ServiceOptions, on_delay: Callable[[str], None]) -> Iterator[None]:
    """`on_delay` hears why the head cannot be reached, once a second."""
    # A late call must fail rather than make Ray start a cluster with its default, talkative settings.
    os.environ["RAY_ENABLE_AUTO_CONNECT"] = "0"
    if options.ray_address is None:
        local_ray.use_throwaway_token()
        try:
            local_ray.start(options.cpus).result()
            yield
        finally:
            local_ray.stop()
    else:
        _await_head(options.ray_address, on_delay)
        with cluster.joined(options.ray_address):
            yield


def _await_head(address: str, on_delay: Callable[[str], None]) -> None:
    while True:
        try:
            cluster.reach(address)
            return
        except SolverError as error:
            on_delay(str(error))
        time.sleep(1)
