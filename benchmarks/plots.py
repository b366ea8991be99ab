"""The suites' records as small figures."""

from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from benchmarks import scale_tables, tables
from benchmarks.harness import Run
from benchmarks.results import OURS, Record

WIDTH = 7.5
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#999999"
COLOURS = [BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00"]
STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "cutstream",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e5e5e5",
    "legend.frameon": False,
}
matplotlib.rcParams.update(STYLE)


def beside_peers(records: list[Record]) -> Figure | None:
    """One row per case, from Cutstream's time to the best peer's. An arrow marks a peer that was cut off."""
    ratios = tables.speedups(records)
    if not (shown := [record for record in records if record.case in ratios]):
        return None
    figure = Figure(figsize=(WIDTH, 1.0 + 0.26 * len(shown)), layout="constrained")
    axes = figure.subplots()
    for row, record in enumerate(shown):
        ours, (ratio, finished) = record.runs[OURS], ratios[record.case]
        axes.plot([ours.seconds, ratio * ours.seconds], [row, row], color=GREY, linewidth=1)
        axes.plot(ours.seconds, row, "o", color=BLUE)
        axes.plot(ratio * ours.seconds, row, color=ORANGE, **_marker(finished))
        label, place = f"{'' if finished else 'at least '}{ratio:.1f}×", (max(ratio, 1) * ours.seconds, row)
        axes.annotate(label, place, xytext=(8, 0), textcoords="offset points", va="center")
    axes.set(xscale="log", xlabel="Seconds to a proven optimum", ylim=(len(shown) - 0.5, -0.5))
    axes.set_xlim(right=2 * axes.get_xlim()[1])
    axes.set_yticks(range(len(shown)), [record.case for record in shown])
    _plain_numbers(axes.xaxis)
    keys = {
        "Cutstream": Line2D([], [], color=BLUE, marker="o", linestyle=""),
        "Best peer": Line2D([], [], color=ORANGE, linestyle="", **_marker(True)),
        "Every peer cut off here": Line2D([], [], color=ORANGE, linestyle="", **_marker(False)),
    }
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=3)
    return figure


def growth(records: list[Record]) -> Figure:
    figure = Figure(figsize=(WIDTH, 2.6), layout="constrained")
    time, memory = figure.subplots(1, 2)
    for (program, runs), colour in zip(tables.series(records).items(), COLOURS, strict=False):
        proven: dict[int, Run] = {count: run for count, run in runs.items() if run.proven}
        time.plot(proven.keys(), [run.seconds for run in proven.values()], "o-", color=colour, label=program)
        memory.plot(proven.keys(), [run.megabytes for run in proven.values()], "o-", color=colour)
    for axes, title in ((time, "Seconds"), (memory, "Megabytes")):
        _logarithmic(axes, "Scenarios", title)
        low, high = axes.get_ylim()
        axes.set_ylim(low / 1.5, max(high * 1.5, low * 10))
    time.legend(loc="upper left")
    return figure


def modelled(records: list[Record]) -> Figure | None:
    if not (curves := scale_tables.curves(records)):
        return None
    figure = Figure(figsize=(WIDTH, 3.0), layout="constrained")
    axes = figure.subplots()
    for (case, forecasts), colour in zip(curves.items(), COLOURS, strict=False):
        speedups = [forecasts[1].seconds / forecast.seconds for forecast in forecasts.values()]
        axes.plot(forecasts.keys(), speedups, "--", color=colour, label=case)
    _logarithmic(axes, "Cores", "Modelled speed-up over one core")
    axes.legend(title="Modelled, not measured", loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def write(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, metadata={"Date": None, "Creator": None} if path.suffix == ".svg" else None, dpi=110)


def _marker(finished: bool) -> dict[str, str]:
    return {"marker": "s"} if finished else {"marker": ">", "markerfacecolor": "white"}


def _logarithmic(axes: Axes, across: str, up: str) -> None:
    axes.set(xscale="log", yscale="log", xlabel=across, ylabel=up)
    _plain_numbers(axes.xaxis, (1,))
    _plain_numbers(axes.yaxis)


def _plain_numbers(axis: Axis, steps: tuple[float, ...] = (1, 2, 5)) -> None:
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())
    axis.grid(True)
