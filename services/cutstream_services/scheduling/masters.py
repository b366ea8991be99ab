"""Master actors that are started ahead and reused, so that a small job waits for no process."""

import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from cutstream_services.options import MEGABYTE
from cutstream_services.records import Node
from cutstream_services.scheduling.master_actor import MasterActor

WARM = 2
"""How many idle masters are kept while as many CPUs are free."""
IDLE_SECONDS = 60.0
"""How long further idle masters are kept."""
LARGEST_REUSED = 1024 * MEGABYTE

_RemoteMaster: Any = ray.remote(MasterActor)


class Master:
    """The actor reserves no CPU in Ray: it computes while its workers wait, and both live on the job's share."""

    def __init__(self, node: str) -> None:
        self.node = node
        self.memory_bytes = 0
        self.idle_since = time.monotonic()
        self.launch()

    def launch(self) -> None:
        placement = NodeAffinitySchedulingStrategy(self.node, soft=False)
        self.actor: Any = _RemoteMaster.options(num_cpus=0, scheduling_strategy=placement).remote()
        self.started: Future[None] = self.actor.ping.remote().future()

    def end(self) -> None:
        ray.kill(self.actor)


class Masters:
    """The idle masters. `busy` counts the CPUs that running jobs hold, by the node of their master."""

    def __init__(self) -> None:
        self._idle: list[Master] = []

    @property
    def warm(self) -> int:
        return sum(master.started.done() for master in self._idle)

    def take(self, nodes: Sequence[Node], busy: Counter[str]) -> Master:
        """Return a master on a node with a free CPU, and a warm one if there is any."""
        room = {node.id: node.cpus - busy[node.id] for node in nodes if node.cpus}
        fitting = [master for master in self._idle if room.get(master.node, 0) > 0]
        if not fitting:
            return Master(max(room, key=room.__getitem__))
        master = max(fitting, key=lambda master: (master.started.done(), room[master.node], master.idle_since))
        self._idle.remove(master)
        return master

    def give_back(self, master: Master) -> None:
        if master.memory_bytes > LARGEST_REUSED:
            master.end()
        else:
            master.idle_since = time.monotonic()
            self._idle.append(master)

    def replenish(self, nodes: Sequence[Node], busy: Counter[str]) -> None:
        room = {node.id: node.cpus - busy[node.id] for node in nodes if node.cpus}
        self._idle = [master for master in self._idle if master.node in room]
        if len(self._idle) > WARM and time.monotonic() - self._idle[0].idle_since > IDLE_SECONDS:
            self._idle.pop(0).end()
        for master in self._idle:
            room[master.node] -= 1
        if len(self._idle) < WARM and max(room.values(), default=0) > 0:
            self._idle.append(Master(max(room, key=room.__getitem__)))
