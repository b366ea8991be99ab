"""A decision that a user brings, as a file or as pairs on the command line."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path

from cutstream_core.errors import InputError
from cutstream_problems.io.files import LocalFiles
from cutstream_problems.io.formats.text import parse_number, quoted, read_text
from cutstream_problems.io.tables import read_table
from cutstream_problems.jobs.text import line_of, load_document
from cutstream_services.inputs import JOB_SUFFIXES

PLACE = "--decision"
_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_PAIR = re.compile(r"([^=]+)=([^=,]+)(?:,|$)")
_DEFUSED = re.compile(r"^'(?=\s*[=+\-@])")
"""The mark with which our own CSV files keep a name from becoming a formula."""


def read_decision(source: str) -> dict[str, float]:
    """Read pairs such as "a=1,b=2.5", a result, a YAML or JSON mapping, or a table with `name` and `value`."""
    if not source.strip():
        raise InputError("name a file, or give pairs such as a=1,b=2.5", place=PLACE)
    if "=" in source and not os.path.exists(source):  # noqa: PTH110 (Path.exists raises on a long text)
        return _from_pairs(source)
    files = LocalFiles(Path())
    path = files.find(source)
    if path.is_dir():
        path = LocalFiles(path).find("result.json")
    if path.suffix.lower() in JOB_SUFFIXES:
        return _from_document(read_text(path), path.name)
    table = read_table(source, files, PLACE, allow_empty=True)
    names = [_DEFUSED.sub("", name) for name in table.names("name", unique=True)]
    return dict(zip(names, table.numbers("value").tolist(), strict=True))


def _from_pairs(text: str) -> dict[str, float]:
    """A name may hold commas, as in "x[1,2]=5"."""
    decision: dict[str, float] = {}
    position, text = 0, text.strip()
    while position < len(text):
        if not (pair := _PAIR.match(text, position)):
            raise InputError(f"{quoted(text[position:])} is not of the form NAME=VALUE", place=PLACE)
        name, position = pair[1].strip(), pair.end()
        if name in decision:
            raise InputError(f"{quoted(name)} is given twice", place=PLACE)
        try:
            decision[name] = _number(pair[2])
        except InputError as error:
            raise InputError(f"for {quoted(name)}, {error.cause}", place=PLACE) from error
    return decision


def _from_document(text: str, file: str) -> dict[str, float]:
    values, location = load_document(text, file), []
    if isinstance(values, Mapping) and isinstance(values.get("decision"), Mapping):
        if "status" in values and values.get("objective") is None and not values["decision"]:
            raise InputError("this result holds no decision", file)
        values, location = values["decision"], ["decision"]
    if not isinstance(values, Mapping):
        raise InputError("must be a result, or map names to values as in `a: 1`", file)
    decision = {}
    for name, value in values.items():
        try:
            decision[str(name)] = _number(value)
        except InputError as error:
            raise InputError(f"for {quoted(name)}, {error.cause}", file, line_of(text, [*location, name])) from error
    return decision


def _number(value: object) -> float:
    if isinstance(value, float) and math.isfinite(value):
        return value
    if not isinstance(value, str | int | float):
        raise InputError("a number is needed")
    word = str(value).strip()
    return _TRUTHS[word.lower()] if word.lower() in _TRUTHS else parse_number(word, None, None)
