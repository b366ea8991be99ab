"""How a server is set up."""

from dataclasses import dataclass, field
from pathlib import Path

MEGABYTE = 2**20


@dataclass(frozen=True)
class Limits:
    """What one submission may ask of the server. Sizes are in bytes."""

    upload: int = 256 * MEGABYTE
    """A request's whole body."""
    files: int = 100
    unpacked: int = 1024 * MEGABYTE
    """One file, once it is unpacked."""
    model: int = 4096 * MEGABYTE
    """The memory that reading a job may take."""
    reading_seconds: float = 120.0
    samples: int = 10_000_000
    queue: int = 1000


@dataclass(frozen=True)
class ServiceOptions:
    data_dir: Path
    ray_address: str | None = None
    """The cluster to join; without one, a private Ray is started."""
    cpus: int | None = None
    """The CPUs of the private Ray."""
    job_cpus: int | None = None
    """The share of a job that asks for none."""
    retries: int = 3
    """How often a job is started again after its master has crashed."""
    patience: float = 120.0
    """The seconds that a master may stay silent before it counts as crashed."""
    checkpoint_seconds: float = 5.0
    keep_days: float = 30.0
    """How long finished jobs are kept; 0 keeps them for ever."""
    limits: Limits = field(default_factory=Limits)
