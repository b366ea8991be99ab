"""When `workers: auto` moves from threads to Ray actors."""

import time

from cutstream_workers import local_ray

RAY_START = 6.0
ACTOR_START = 1.5
ACTOR_EFFICIENCY = 0.8
"""The share of their CPUs that actors turn into work, after round trips and uneven shards."""


class Payoff:
    """Adds up the seconds that actors would have saved, and says when these would have paid for starting them.

    Threads already run in parallel inside HiGHS and the compiled kernels, so actors gain only where Python's lock
    holds threads back, or where the cluster has more CPUs than this machine.
    """

    def __init__(self, cpus: int) -> None:
        self.cpus = cpus
        self._saved = 0.0
        self.restart()

    def restart(self) -> None:
        """Leave out the time since the last observation, which the master spent."""
        self._wall, self._cpu = time.perf_counter(), time.process_time()

    def observe(self, runnable: int) -> None:
        """Count the time since the last observation, during which `runnable` calls could have run at once."""
        wall, cpu = time.perf_counter() - self._wall, time.process_time() - self._cpu
        if runnable > 1:
            # A process that got less than one CPU is on a busy machine, where more processes gain nothing.
            work = cpu if cpu >= 0.9 * wall else wall * min(runnable, local_ray.available_cpus())
            self._saved = max(self._saved + wall - work / (ACTOR_EFFICIENCY * min(runnable, self.cpus)), 0.0)
        self.restart()

    def repays(self) -> bool:
        return self._saved > (ACTOR_START if local_ray.is_running() else RAY_START)
