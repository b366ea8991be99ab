"""The scale model's inputs, forecasts and checks as Markdown."""

from typing import Any

from benchmarks.results import Record
from benchmarks.scale import Costs, Forecast, Load, forecast
from benchmarks.tables import notes, paragraphs, table

TABULATED = (16, 64, 256, 1000)
CORES = (1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1000)


def loads(records: list[Record]) -> str:
    rows = []
    for case, result in _solves(records).items():
        load = Load(**result["load"])
        sizes = (f"{size / 1e3:,.1f} kB" for size in (load.question_bytes, load.reply_bytes))
        times = map(_milliseconds, (load.master_seconds, load.worker_seconds))
        rounds = f"{result['rounds']:,}{'' if result['status'] == 'optimal' else ', cut off'}"
        rows.append([case, rounds, f"{load.parts:,}", *times, *sizes])
    text = table(["Case", "Rounds", "Parts", "Master", "Oracles", "Question", "Replies"], rows)
    if waiting := _waiting(records):
        costs = Costs.of(waiting["calibration"])
        cells = [*map(_milliseconds, (costs.round_trip, costs.message, costs.shard, 1e6 * costs.byte))]
        text = paragraphs(text, table(["Round trip", "A message", "A shard", "A megabyte"], [cells]))
    return paragraphs(text, notes(records))


def curves(records: list[Record]) -> dict[str, dict[int, Forecast]]:
    if not (waiting := _waiting(records)):
        return {}
    costs = Costs.of(waiting["calibration"])
    return {
        case: {cores: forecast(Load(**result["load"]), costs, cores) for cores in CORES}
        for case, result in _solves(records).items()
    }


def modelled(records: list[Record]) -> str:
    rows = []
    for case, forecasts in curves(records).items():
        speedups = {cores: forecasts[1].seconds / each.seconds for cores, each in forecasts.items()}
        best = max(speedups, key=speedups.__getitem__)
        cells = [f"{speedups[cores]:.1f}×, {forecasts[cores].bottleneck}" for cores in TABULATED]
        rows.append([case, *cells, f"{speedups[best]:.1f}× on {best:,}"])
    return table(["Modelled speed-up", *(f"{cores:,} cores" for cores in TABULATED), "Best"], rows)


def checks(records: list[Record]) -> str:
    rows = []
    if waiting := _waiting(records):
        costs = Costs.of(waiting["calibration"])
        for check in waiting["checks"]:
            load, measured = Load(**check["load"]), check["seconds"]
            expected = forecast(load, costs, check["actors"]).seconds
            times = map(_milliseconds, (load.worker_seconds, check["first_seconds"], measured, expected))
            rows.append([check["actors"], *times, f"{expected / measured - 1:+.0%}"])
    return table(["Actors", "Waiting in all", "First rounds", "Later rounds", "Modelled round", "Model's error"], rows)


def _solves(records: list[Record]) -> dict[str, dict[str, Any]]:
    return {record.case: run.result for record in records for run in record.runs.values() if "load" in run.result}


def _waiting(records: list[Record]) -> dict[str, Any] | None:
    """Return the run with the most checks."""
    results = [run.result for record in records for run in record.runs.values() if "checks" in run.result]
    return max(results, key=lambda result: len(result["checks"]), default=None)


def _milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:,.{2 if seconds < 0.01 else 0}f} ms"
