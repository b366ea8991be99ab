"""Workers that are Ray actors."""

import pickle
from concurrent.futures import Future
from typing import Any, cast

import ray
from ray import cloudpickle
from ray.exceptions import RayError, RayTaskError

from cutstream_core import clock
from cutstream_core.protocols import Problem
from cutstream_workers.host import Host, Reply, Work
from cutstream_workers.worker import Worker, WorkerLost


class OracleActor:
    """Ray never restarts one: a restart would lose its problem, so the crew hires another instead."""

    def __init__(self) -> None:
        self._host = Host()

    def node(self) -> str:
        return str(ray.get_runtime_context().get_node_id())

    def load(self, problem: Problem | None) -> None:
        self._host = Host(problem)

    def run(self, work: Work) -> bytes:
        """Ray's own serialiser gives each array a buffer, which costs more than copying the small arrays of cuts."""
        lost, reply = clock.lost(), work(self._host)
        return bytes(cloudpickle.dumps((reply, clock.lost() - lost)))

    def drop(self, parts: range) -> None:
        self._host.drop(parts)


_RemoteActor: Any = ray.remote(OracleActor)


class ActorWorker(Worker):
    """Until the cluster has a CPU for it, the actor is pending work that Ray's autoscaler can see."""

    remote = True

    def __init__(self, name: str, cpus: int = 1) -> None:
        super().__init__(name)
        self._actor = _RemoteActor.options(num_cpus=cpus, scheduling_strategy="SPREAD").remote()
        self._placed: Future[str] = self._actor.node.remote().future()

    def has_started(self) -> bool:
        """Tell whether the actor runs, or raise `WorkerLost` if it could not start."""
        if self._placed.done():
            self.node = _unwrapped(self._placed)
        return self._placed.done()

    def load(self, problem: object) -> None:
        self._actor.load.remote(problem)

    def reply(self, future: Future[Reply]) -> Reply:
        reply, compiling_seconds = pickle.loads(_unwrapped(future))
        clock.give_back(compiling_seconds)
        return cast(Reply, reply)

    def release(self, parts: range) -> None:
        self._actor.drop.remote(parts)

    def close(self) -> None:
        if ray.is_initialized():
            ray.kill(self._actor)

    def _submit(self, work: Work) -> Future[Reply]:
        future: Future[Reply] = self._actor.run.remote(work).future()
        return future


def share(problem: Problem | None) -> object:
    """Put a problem in the object store, from which the actors of a node read its arrays without copies."""
    return ray.put(problem)


def cluster_cpus() -> int:
    return int(ray.cluster_resources().get("CPU", 1))


def _unwrapped(future: Future[Any]) -> Any:
    try:
        return future.result()
    except RayTaskError as error:
        raise error.cause from error
    except RayError as error:
        raise WorkerLost(str(error).strip().splitlines()[0]) from error
