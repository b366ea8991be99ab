"""`cutstream serve`."""

import os
import re
from pathlib import Path
from typing import Annotated

import typer

from cutstream.options import option
from cutstream_core.errors import InputError
from cutstream_services.options import MEGABYTE, Limits, ServiceOptions

_LOG_LEVELS = ("debug", "info", "warning", "error")


def serve(
    host: Annotated[str, option("ADDRESS", "Any other than loopback needs tokens or --no-auth.")] = "127.0.0.1",
    port: Annotated[int, typer.Option("--port", metavar="N", min=0, max=65535, help="0 picks a free one.")] = 8000,
    data_dir: Annotated[Path, option("FOLDER", "Where jobs and results are kept.")] = Path("cutstream-data"),
    ray_address: Annotated[str | None, option("HOST:PORT", "Join this Ray cluster, and start none.")] = None,
    token_file: Annotated[Path | None, option("FILE", "Lines of NAME TOKEN, or NAME TOKEN admin.")] = None,
    no_auth: Annotated[bool, typer.Option("--no-auth", help="Let everyone in, on any address.")] = False,
    allow_host: Annotated[list[str] | None, option("NAME", "A name that the Host header may hold.")] = None,
    cpus: Annotated[int | None, option("N", "The CPUs of the server's own Ray; by default all.", 1)] = None,
    job_cpus: Annotated[int | None, option("N", "A job's share; by default up to half of the cluster.", 1)] = None,
    retries: Annotated[int, option("N", "How often a crashed master is replaced.", 0)] = ServiceOptions.retries,
    patience: Annotated[float, option("SECONDS", "When a silent master is replaced.", 1)] = ServiceOptions.patience,
    checkpoint_every: Annotated[
        float, option("SECONDS", "The time between a job's checkpoints.", 0)
    ] = ServiceOptions.checkpoint_seconds,
    keep_days: Annotated[float, option("DAYS", "How long results stay; 0 for ever.", 0)] = ServiceOptions.keep_days,
    max_upload: Annotated[int, option("MB", "The size of a submission.", 1)] = Limits.upload // MEGABYTE,
    max_unpacked: Annotated[int, option("MB", "The size of one unpacked file.", 1)] = Limits.unpacked // MEGABYTE,
    max_model: Annotated[int, option("MB", "The memory that reading a job may take.", 1)] = Limits.model // MEGABYTE,
    max_reading: Annotated[float, option("SECONDS", "The time that it may take.", 1)] = Limits.reading_seconds,
    max_samples: Annotated[int, option("N", "The scenarios that a job may draw.", 1)] = Limits.samples,
    max_queue: Annotated[int, option("N", "The jobs that may wait.", 1)] = Limits.queue,
    log_level: Annotated[str, option("LEVEL", "debug, info, warning or error.")] = "info",
) -> None:
    """Take jobs over HTTP and serve the dashboard. CUTSTREAM_TOKEN sets an admin's token."""
    from cutstream_api.access import Access
    from cutstream_api.serving import serve
    from cutstream_services.logs import start_logging

    if log_level.lower() not in _LOG_LEVELS:
        raise InputError(f"must be one of {', '.join(_LOG_LEVELS)}", place="--log-level")
    if ray_address and not re.fullmatch(r"[^/]+:[0-9]{1,5}", ray_address):
        raise InputError("must be the HOST:PORT of a Ray head, such as ray-head:6379", place="--ray-address")
    if ray_address and cpus:
        raise InputError("applies only to the server's own Ray, not with --ray-address", place="--cpus")
    # The token is taken out of the environment, which Ray's processes would inherit.
    token = os.environ.pop("CUTSTREAM_TOKEN", "").strip()
    access = Access.of(host, token, token_file, allow_host or [], no_auth)
    limits = Limits(
        upload=max_upload * MEGABYTE,
        unpacked=max_unpacked * MEGABYTE,
        model=max_model * MEGABYTE,
        reading_seconds=max_reading,
        samples=max_samples,
        queue=max_queue,
    )
    options = ServiceOptions(
        data_dir.resolve(), ray_address, cpus, job_cpus, retries, patience, checkpoint_every, keep_days, limits
    )
    start_logging(log_level.upper())
    serve(host, port, options, access)
