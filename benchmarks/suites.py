"""The suites: which cases, and what is run on each."""

from collections.abc import Callable
from dataclasses import dataclass

from benchmarks.cases import Case, australia_post, choice, example, or_library_facility, sample, scp41, smps, waiting
from benchmarks.trials import Runs, Trial, beside_peers, by_workers, for_the_model, to_the_finish, with_and_without_auto


@dataclass(frozen=True)
class Suite:
    measure: Callable[[Trial], Runs]
    cases: list[Case]
    quick: list[Case]
    multiple: float = 1
    """A peer is stopped after this many times Cutstream's time."""


FINISHED = ["storm-1000", "ssn-1000", "20term-1000"]
LINEAR = ["4node-4096", "4node-32768", "env-8232", "rand0-2000", "rand1-2000"]
INTEGER = ["sslp_10_50-50", "sslp_10_50-500", "sslp_10_50-2000"]
GROWTH = [
    sample(f"{source.split('-')[0]}-sample-{10**power}", source, 10**power)
    for source in ("lands-1000000", "gbd-646425")
    for power in (4, 5, 6)
]
REPLICATIONS = sample("20term-16x200", "20term-1000", 200, "--replications", 16, "--set", "evaluation_samples=1000")
LARGE_SAMPLE = sample("ssn-sample-20000", "ssn-1000", 20_000)

SUITES = {
    "tiny": Suite(with_and_without_auto, [smps("lands-3"), example("bakery-orders")], [smps("lands-3")]),
    "growth": Suite(beside_peers, GROWTH, GROWTH[:2]),
    "facility": Suite(
        beside_peers,
        [or_library_facility(file) for file in ("capa", "capb", "capc")],
        [or_library_facility("cap124")],
        multiple=6,
    ),
    "covering": Suite(beside_peers, [scp41("circular", 2000), scp41("star", 2000)], [scp41("star", 100)], multiple=22),
    "hub": Suite(beside_peers, [australia_post("20LT"), australia_post("25LT")], [australia_post("10LT")], multiple=22),
    "choice": Suite(
        beside_peers,
        [
            choice("location-pricing", 20, 500, opened=5),
            choice("exponomial", 200, 100, offered=20),
            choice("market-share", 400, 2000, opened=20),
            choice("location-pricing", 40, 1000, opened=10),
            choice("exponomial", 200, 300, offered=20),
        ],
        [choice("market-share", 50, 300, opened=5)],
        multiple=33,
    ),
    "finished": Suite(to_the_finish, [smps(name, peers=("hipo", "scip")) for name in FINISHED], []),
    "two-stage": Suite(
        beside_peers,
        [smps("lands-1000000", peers=()), smps("gbd-646425", peers=()), *map(smps, LINEAR + INTEGER)],
        [smps("4node-256"), smps("sslp_5_25-50")],
        multiple=16,
    ),
    "workers": Suite(by_workers, [smps("ssn-1000"), smps(INTEGER[1]), REPLICATIONS], []),
    "scale": Suite(
        for_the_model,
        [waiting(8, 16, 32, 64), *map(smps, ["ssn-1000", "4node-32768", INTEGER[2]]), LARGE_SAMPLE],
        [waiting(8), smps("storm-125")],
    ),
}
