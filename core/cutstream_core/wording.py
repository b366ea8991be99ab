"""Numbers and names as text."""

from collections.abc import Mapping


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
