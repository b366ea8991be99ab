"""`cutstream solve` on a Ray that already runs: the result's `seconds` hold the actors' start, and not Ray's."""

import sys
import time

from cutstream.cli import main
from cutstream_workers import local_ray

SETTLING_SECONDS = 1.5
"""Ray's agents and idle workers are still starting when `ray.init` returns."""

if __name__ == "__main__":
    local_ray.use_throwaway_token()
    local_ray.start().result()
    time.sleep(SETTLING_SECONDS)
    sys.argv[1:] = ["solve", *sys.argv[1:]]
    main()
