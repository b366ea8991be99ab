"""The suites' records as Markdown."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from benchmarks.harness import Run, geometric_mean, table_row
from benchmarks.peers import TITLES
from benchmarks.results import OURS, Record

MISSING = Run.without_result("not run", "")


def table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(table_row(*cells) for cells in [titles, ["---"] * len(titles), *rows])


def beside_peers(records: list[Record]) -> str:
    compared = [record for record in records if len(record.runs) > 1]
    peers = [peer for peer in TITLES if any(peer in record.runs for record in compared)]
    rows = [
        [
            record.case,
            record.runs[OURS].time,
            *(record.runs[peer].time if peer in record.runs else "" for peer in peers),
            _speedup(record),
        ]
        for record in compared
    ]
    titles = ["Case", "Cutstream", *(TITLES[peer] for peer in peers), "Speed-up over the best"]
    return paragraphs(_mean(records), table(titles, rows) if rows else "", work(records), notes(records))


def finished(records: list[Record]) -> str:
    peers = [peer for peer in TITLES if any(peer in record.runs for record in records)]
    rows = []
    for record in records:
        ours, runs = record.runs[OURS], [record.runs.get(peer, MISSING) for peer in peers]
        rows.append([record.case, ours.time, *(cell for run in runs for cell in (run.time, ours.speedup_over(run)))])
    titles = ["Case", "Cutstream", *(title for peer in peers for title in (TITLES[peer], "Ratio"))]
    return paragraphs(table(titles, rows), work(records), notes(records))


def work(records: list[Record]) -> str:
    rows = []
    for record in records:
        run = record.runs[OURS]
        if statistics := run.result.get("statistics"):
            parts = [f"{statistics[f'{part}_seconds']:.1f} s" for part in ("master", "waiting", "worker")]
            objective = "none" if run.result["objective"] is None else f"{run.result['objective']:.8g}"
            counts = f"{statistics['rounds']:,}", f"{statistics['nodes']:,}"
            rows.append([record.case, run.time, *parts, *counts, _memory(run), objective])
    return table(["Case", "Cutstream", "Master", "Waiting", "Workers", "Rounds", "Nodes", "Memory", "Objective"], rows)


def series(records: list[Record]) -> dict[str, dict[int, Run]]:
    """Group the runs of cases named `PROGRAM-sample-COUNT` by program and count."""
    programs: dict[str, dict[int, Run]] = defaultdict(dict)
    for record in records:
        program, _, count = record.case.rpartition("-sample-")
        programs[program][int(count)] = record.runs[OURS]
    return {program: dict(sorted(runs.items())) for program, runs in programs.items()}


def growth(records: list[Record]) -> str:
    rows = []
    for program, runs in series(records).items():
        for count, run in runs.items():
            tenth, ratios = runs.get(count // 10, MISSING), ["", ""]
            if run.proven and tenth.proven:
                ratios = [f"{run.seconds / tenth.seconds:.1f}×", f"{run.megabytes / tenth.megabytes:.1f}×"]
            rows.append([program, f"{count:,}", run.time, ratios[0], _memory(run), ratios[1]])
    titles = ["Program", "Scenarios", "Time", "Against a tenth", "Memory", "Against a tenth"]
    return paragraphs(table(titles, rows), notes(records))


def workers(records: list[Record]) -> str:
    pairs = [("workers 0", "workers auto"), ("workers 1", "workers 2"), ("running 1", "running 2")]
    rows = [[record.case, *(cell for pair in pairs for cell in _gain(record, *pair))] for record in records]
    titles = ["Case", "One thread", "`auto`", "Gain", "One actor", "Two", "Gain", "One, Ray running", "Two", "Gain"]
    return paragraphs(table(titles, rows), notes(records))


def deterministic(records: list[Record]) -> str:
    pairs = [(f"{name} deterministic", name) for name in ("workers auto", "running 2")]
    rows = [[record.case, *(cell for pair in pairs for cell in _gain(record, *pair))] for record in records]
    return table(["Case", "`auto`, deterministic", "Free", "Price", "Two actors, deterministic", "Free", "Price"], rows)


def tiny(records: list[Record]) -> str:
    rows = []
    for record in records:
        runs = [record.runs.get(f"workers {setting}", MISSING) for setting in ("auto", "0")]
        rows.append([record.case, *(run.time for run in runs), _memory(runs[0])])
    return paragraphs(table(["Case", "`workers: auto`", "`workers: 0`", "Memory"], rows), notes(records))


def notes(records: list[Record]) -> str:
    """List what was skipped, failed or disagreed, and what the host took away."""
    cases: dict[str, list[str]] = defaultdict(list)
    for record in records:
        for name, run in record.runs.items():
            if cause := run.result.get("cause"):
                title = TITLES.get(name, "Cutstream")
                what = (
                    f"{title} was skipped, since {cause}" if run.status == "skipped" else f"{title} failed: `{cause}`"
                )
                cases[what].append(record.case)
    lines = [f"- {what} ({', '.join(dict.fromkeys(names))})." for what, names in cases.items()]
    lines += [f"- **Disagreement** on {text}." for record in records for text in record.contradictions()]
    stolen = max(run.stolen for record in records for run in record.runs.values())
    return "\n".join([*lines, f"- The host took at most {stolen:.0%} of the CPU time during a run."])


def machines(records: list[Record]) -> str:
    suites: dict[str, list[str]] = defaultdict(list)
    for record in records:
        machine = record.machine
        versions = ", ".join(f"{name} {version}" for name, version in machine.versions.items())
        suites[f"{machine.cores} cores of an {machine.processor}, {machine.gigabytes} GB, with {versions}"].append(
            record.suite
        )
    named = {text: f" ({', '.join(dict.fromkeys(names))})" if len(suites) > 1 else "" for text, names in suites.items()}
    return paragraphs(*(f"Measured on {text}{names}." for text, names in named.items()))


def speedups(records: list[Record]) -> dict[str, tuple[float, bool]]:
    """Return each case's speed-up over its best peer, and whether that peer finished."""
    return {
        record.case: (peer.seconds / record.runs[OURS].seconds, peer.proven)
        for record in records
        if record.runs[OURS].proven and (peer := record.best_peer()) and not record.contradictions()
    }


def _speedup(record: Record) -> str:
    if record.contradictions():
        return "the optima disagree"
    return record.runs[OURS].speedup_over(record.best_peer() or MISSING)


def _mean(records: list[Record]) -> str:
    if not (ratios := speedups(records)):
        return ""
    mean = geometric_mean(ratio for ratio, _ in ratios.values())
    at_least = "" if all(finished for _, finished in ratios.values()) else "at least "
    text = f"Speed-up over the best peer, in geometric mean of {len(ratios)}: **{at_least}{mean:.1f}×**."
    unproven = [record.case for record in records if not record.runs[OURS].proven]
    return text + (f" It leaves out {', '.join(unproven)}, which Cutstream did not prove." if unproven else "")


def _gain(record: Record, before: str, after: str) -> list[str]:
    slow, fast = record.runs.get(before, MISSING), record.runs.get(after, MISSING)
    return [slow.time, fast.time, fast.speedup_over(slow, decimals=2)]


def _memory(run: Run) -> str:
    return f"{run.megabytes:,.0f} MB" if run.megabytes else ""


def paragraphs(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))
