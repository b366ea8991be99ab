"""Writes the measured tables and plots into the manual, between `<!-- measured: NAME -->` and `<!-- end -->`."""

import argparse
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from benchmarks import scale_tables, tables
from benchmarks.harness import ROOT
from benchmarks.results import RESULTS, Record, Results

MARKED = re.compile(r"(<!-- measured: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


@dataclass(frozen=True)
class Section:
    suite: str | None
    """None stands for all suites."""
    text: Callable[[list[Record]], str]
    plot: str | None = None
    """The name of a function in `plots`, which is imported only to draw."""
    caption: str = ""


SECTIONS = {
    "machine": Section(None, tables.machines),
    **{
        suite: Section(suite, tables.beside_peers, "beside_peers", "Cutstream's time beside the best peer's")
        for suite in ("two-stage", "choice", "facility", "covering", "hub")
    },
    "growth": Section("growth", tables.growth, "growth", "Time and memory by the number of scenarios"),
    "finished": Section("finished", tables.finished),
    "deterministic": Section("workers", tables.deterministic),
    "workers": Section("workers", tables.workers),
    "tiny": Section("tiny", tables.tiny),
    "loads": Section("scale", scale_tables.loads),
    "modelled": Section("scale", scale_tables.modelled, "modelled", "Modelled speed-up by the number of cores"),
    "checks": Section("scale", scale_tables.checks),
}


def render(results: Results, docs: Path, images: str | None = "svg") -> None:
    """A section whose suite has no records stays as it is."""

    def filled(match: re.Match[str]) -> str:
        name = match[2]
        if name not in SECTIONS:
            raise SystemExit(f"{page} marks {name!r}, which is none of {', '.join(SECTIONS)}")
        section = SECTIONS[name]
        if not (records := results.of(section.suite) if section.suite else results.records):
            return match[0]
        image = _image(section, records, docs, f"images/{name}.{images}") if images and section.plot else ""
        return f"{match[1]}\n{image}{section.text(records)}\n\n{match[3]}"

    for page in sorted(docs.glob("*.md")):
        if MARKED.search(text := page.read_text(encoding="utf-8")):
            page.write_text(MARKED.sub(filled, text), encoding="utf-8")


def _image(section: Section, records: list[Record], docs: Path, file: str) -> str:
    from benchmarks import plots

    if (figure := getattr(plots, str(section.plot))(records)) is None:
        return ""
    plots.write(figure, docs / file)
    return f"![{section.caption}]({file})\n\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=RESULTS, help="the JSON file of measurements")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", help="the folder of pages")
    parser.add_argument("--images", choices=["svg", "png"], default="svg", help="the plots' format")
    options = parser.parse_args()
    if not options.results.is_file():
        parser.error(f"{options.results} does not exist; `python -m benchmarks` makes it")
    render(Results.read(options.results), options.docs, options.images)


if __name__ == "__main__":
    main()
