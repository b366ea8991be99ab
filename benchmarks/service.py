"""How fast a server answers: one small job when it is warm, many at once, and a stop."""

import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from statistics import median, quantiles

import httpx

from benchmarks.harness import arguments, print_header, print_row

CLIENTS = 20
POLL = 0.1
SCENARIOS = 50
WARM_JOBS = 20
STOP_SAMPLES = 100_000
CORE = "NAME news\nROWS\n N cost\n L cash\n L stock\n L demand\nCOLUMNS\n buy cost 2 cash 1\n buy stock -1\n"
CORE += " sell cost -5 stock 1\n sell demand 1\nRHS\n RHS cash 1e6\nENDATA\n"
TIME = "TIME news\nPERIODS\n buy cash NOW\n sell stock LATER\nENDATA\n"


def newsvendor(number: int) -> tuple[str, float]:
    """Return the random demand of a job that is unlike the others, and its optimum by enumeration."""
    demands = [number + 3 * step for step in range(1, SCENARIOS + 1)]
    optimum = min(2 * bought - 5 * sum(min(bought, demand) for demand in demands) / SCENARIOS for bought in demands)
    return "INDEP DISCRETE\n" + "".join(f" RHS demand {demand} LATER {1 / SCENARIOS}\n" for demand in demands), optimum


def submit(http: httpx.Client, stoch: str, settings: dict[str, object] | None = None) -> str:
    texts = {"news.cor": CORE, "news.tim": TIME, "news.sto": f"STOCH news\n{stoch}ENDATA\n"}
    files = [("files", (name, text)) for name, text in texts.items()]
    response = http.post("/v1/jobs", files=files, data={"job": json.dumps({"settings": settings or {}})})
    return str(response.raise_for_status().headers["location"])


def solve(http: httpx.Client, number: int, latencies: list[float] | None = None) -> float:
    """Return the seconds from submission to a checked result. With `latencies`, poll and note each poll's time."""
    (stoch, optimum), started = newsvendor(number), time.perf_counter()
    address, state = submit(http, stoch), "queued"
    while state in ("queued", "running"):
        asked = time.perf_counter()
        state = http.get(address, params={"wait": 60 if latencies is None else 0}).json()["state"]
        if latencies is not None:
            latencies.append(time.perf_counter() - asked)
            time.sleep(POLL)
    result = http.get(f"{address}/result").raise_for_status().json()
    if result["status"] != "optimal" or not math.isclose(result["objective"], optimum, rel_tol=1e-6):
        raise SystemExit(f"Job {number} gave {result['objective']}, and its optimum is {optimum}.")
    return time.perf_counter() - started


def crowd(url: str, jobs: int) -> tuple[float, list[float]]:
    """Return the seconds that all jobs took, and the time of each status request."""
    latencies: list[float] = []

    def client(first: int) -> None:
        with httpx.Client(base_url=url, timeout=120, trust_env=False) as http:
            for number in range(first, jobs, CLIENTS):
                solve(http, number, latencies)

    started = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as clients:
        list(clients.map(client, range(CLIENTS)))
    return time.perf_counter() - started, latencies


def stop_inside_a_solver(http: httpx.Client) -> float:
    settings: dict[str, object] = {"samples": STOP_SAMPLES, "method": "extensive"}
    address = submit(http, "INDEP UNIFORM\n RHS demand 10 LATER 900\n", settings)
    while http.get(address, params={"wait": POLL}).json()["seconds"] < 1:
        pass
    started = time.perf_counter()
    http.post(f"{address}/stop")
    if http.get(address, params={"wait": 60}).json()["state"] != "stopped":
        raise SystemExit("The job ended before it could be stopped.")
    return time.perf_counter() - started


@contextmanager
def serving() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "cutstream", "serve", "--port=0", "--log-level=warning", "--data-dir", folder]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout is not None
                yield server.stdout.readline().split()[-1]
            finally:
                server.terminate()


def main() -> None:
    jobs = 2 * CLIENTS if arguments(__doc__).parse_args().quick else 10 * CLIENTS
    started = time.perf_counter()
    with serving() as url, httpx.Client(base_url=url, timeout=120, trust_env=False) as http:
        while http.get("/readyz").is_error:
            time.sleep(POLL)
        print_header("Measure", "Result")
        print_row("From the command to ready", f"{time.perf_counter() - started:.1f} s")
        print_row("The first job, from submission to result", f"{solve(http, 0):.2f} s")
        warm = [solve(http, number) for number in range(WARM_JOBS)]
        print_row(f"The next {WARM_JOBS}: median, slowest", f"{median(warm):.2f} s, {max(warm):.2f} s")
        seconds, latencies = crowd(url, jobs)
        print_row(f"{jobs} jobs from {CLIENTS} clients, all right", f"{seconds:.1f} s")
        typical, slow = 1000 * median(latencies), 1000 * quantiles(latencies, n=100)[-1]
        print_row(
            f"Their {len(latencies):,} status requests: median, 99th percentile", f"{typical:.0f} ms, {slow:.0f} ms"
        )
        print_row("A stop inside one long solver call", f"{stop_inside_a_solver(http):.1f} s")


if __name__ == "__main__":
    main()
