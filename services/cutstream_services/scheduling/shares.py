"""How many CPUs and seconds a job gets."""

from cutstream_services.records import JobRecord

SHORTEST_ATTEMPT = 1e-3


def share(job: JobRecord, cpus: int, free: int, waiting: int, default: int | None) -> int:
    """Return a job's CPUs in a cluster of `cpus`, of which `free` are to be divided among `waiting` jobs.

    A job that asks for nothing gets at most half of the cluster, so that the next one can start beside it.
    """
    return job.least_cpus or default or max(1, min(cpus // 2, free // max(waiting, 1)))


def time_left(job: JobRecord) -> float | None:
    """Attempts share the time limit, and a continuation starts it afresh."""
    limit = job.settings.time_limit
    return None if limit is None else max(limit - (job.seconds - job.earlier_seconds), SHORTEST_ATTEMPT)
