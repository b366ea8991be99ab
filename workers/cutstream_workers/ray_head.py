"""The process that holds a private Ray until it is terminated: `python -m cutstream_workers.ray_head CPUS FOLDER`.

`ray start --head` would not do. It tells Ray's makers that its usage statistics are off, and takes fixed ports.
"""

import signal
import sys
from pathlib import Path

import ray

from cutstream_workers.ray_node import STARTED

UNWATCHED = {"enable_metrics_collection": False, "task_events_report_interval_ms": 0}
"""Nothing reads a private Ray's metrics or its history of calls."""


def main(cpus: str, folder: str) -> None:
    ray.init(
        "local",
        num_cpus=int(cpus),
        num_gpus=0,
        include_dashboard=False,
        log_to_driver=False,
        _temp_dir=folder,
        _system_config=dict(UNWATCHED),
    )
    try:
        Path(folder, "port").write_text(ray.get_runtime_context().gcs_address.rpartition(":")[2])
        print(STARTED)
        while True:
            signal.pause()
    finally:
        ray.shutdown(wait_for_processes=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
