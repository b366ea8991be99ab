"""Results in words, for a terminal or a notebook."""

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cutstream_core.result import Result

DECISION_LINES = 60


def printable(text: str) -> str:
    """Keep names from users' files from steering the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text)


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:,.10g}"


def percentage(share: float | None) -> str:
    return "-" if share is None else ">999%" if share > 9.99 else f"{100 * share:.3g}%"


def label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def aligned(values: Mapping[str, str]) -> list[str]:
    width = max(map(len, values), default=0)
    return [f"{name:<{width}}  {value}" for name, value in values.items()]


def as_text(result: "Result") -> str:
    """Say what was proved, and then the decision by name."""
    lines = aligned(_facts(result)) + [f"Warning: {warning}" for warning in result.warnings]
    if result.decision:
        shown, remarks = _decision(result)
        lines += ["", "Decision", *(f"  {line}" for line in aligned(shown) + remarks)]
    return printable("\n".join(lines))


def as_html(result: "Result") -> str:
    def table(title: str, values: Mapping[str, str]) -> str:
        rows = "".join(f"<tr><th>{escape(name)}</th><td>{escape(value)}</td></tr>" for name, value in values.items())
        return f"<table><caption>{title}</caption>{rows}</table>" if values else ""

    shown, remarks = _decision(result)
    notes = [*remarks, *(f"Warning: {warning}" for warning in result.warnings)]
    paragraphs = "".join(f"<p>{escape(note)}</p>" for note in notes)
    return f'<div class="tex2jax_ignore">{table("Result", _facts(result))}{table("Decision", shown)}{paragraphs}</div>'


def _facts(result: "Result") -> dict[str, str]:
    actors = result.statistics.actors
    where = f"on {actors} Ray actor{'s' * (actors > 1)}" if actors else "without Ray actors"
    facts = {
        "Status": result.status.value,
        "Objective": f"{number(result.objective)} ({result.sense.value})",
        "Bound": number(result.bound),
        "Gap": percentage(result.gap),
        "Method": f"{result.method}, {result.seconds:.1f} s {where}",
    }
    if verified := result.verification:
        decision = f"the decision, with a largest violation of {verified.largest_violation:.2g}"
        facts["Verified"] = " ".join(verified.checks) if result.objective is None else decision
    for name, value in result.summary.items():
        if isinstance(value, bool):
            facts[label(name)] = "yes" if value else "no"
        elif not isinstance(value, list | dict):
            facts[label(name)] = value if isinstance(value, str) else number(value)
    for name, estimate in result.estimates.items():
        shown = percentage if name == "estimated_gap" else number
        limits = f"{100 * estimate.confidence:g}% limits {shown(estimate.lower)} to {shown(estimate.upper)}"
        facts[label(name)] = f"{shown(estimate.value)} ({limits})"
    return facts


def _decision(result: "Result") -> tuple[dict[str, str], list[str]]:
    """Return the values to show, and remarks on the others."""
    chosen = [(name, value) for name, value in result.decision.items() if value]
    remarks = []
    if len(chosen) > DECISION_LINES:
        remarks.append(f"and {len(chosen) - DECISION_LINES:,} more, which the result's JSON lists")
    if zeros := len(result.decision) - len(chosen):
        remarks.append(f"({zeros:,} at zero)")
    return {name: number(value) for name, value in chosen[:DECISION_LINES]}, remarks
