"""Boils pydantic's list of errors down to one sentence about one field."""

import re
from dataclasses import dataclass

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from cutstream_core.errors import suggestion
from cutstream_problems.io.tables.spelling import shown
from cutstream_problems.jobs.fields import Expected, FieldFault
from cutstream_problems.jobs.text import Location

_UNION_MEMBER = re.compile(r"[a-z-]+\[.*\]|constrained-\w+|int|float|str|bool")
_WANTED = {
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "string": "text",
    "list": "a list",
    "tuple": "a list",
    "set": "a list",
    "dict": "a mapping",
    "model": "a mapping of fields",
    "table": "a table (a file name or rows)",
}
_BOUNDS = {
    "greater_than": "above {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than": "below {lt}",
    "less_than_equal": "at most {le}",
    "finite_number": "a finite number",
    "too_short": "of length {min_length} or more",
    "too_long": "of length {max_length} or less",
    "string_too_short": "of length {min_length} or more",
}


def dotted(location: Location) -> str | None:
    """Return a place such as problem.prices[2]."""
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step[:60]}" for step in location)[1:] or None


def unknown(what: str, word: str, known: list[str]) -> str:
    """Return the cause for a word that is none of the known ones."""
    return f"unknown {what} {shown(word)}.{suggestion(word[:60], known) or ' Choose from ' + ', '.join(known) + '.'}"


def field_fault(error: ValidationError, model: type[BaseModel], root: Location) -> FieldFault:
    complaints = [_Complaint.of(details, model) for details in error.errors(include_url=False)[:1000]]
    # A misspelt field is also a missing one, and the misspelling is the cause.
    first = next((complaint for complaint in complaints if complaint.is_unknown_field), complaints[0])
    rivals = [complaint for complaint in complaints if complaint.location[:1] == first.location[:1]]
    best = max(rivals, key=lambda complaint: complaint.rank)
    if not best.wanted:
        return FieldFault(best.cause, (*root, *best.location))
    wanted = dict.fromkeys(rival.wanted for rival in rivals if rival.location == best.location and rival.wanted)
    given = best.details["input"]
    choices = [choice for choice in best.expected.choices if isinstance(choice, str)]
    hint = suggestion(given[:60], choices) if isinstance(given, str) else ""
    cause = f"must be {' or '.join(wanted)}, not {_described(given)}"
    return FieldFault(f"{cause}.{hint}" if hint else cause, (*root, *best.location))


@dataclass(frozen=True)
class _Complaint:
    """One of pydantic's errors, located without the names that it gives to the members of a union."""

    details: ErrorDetails
    location: Location
    parent: Expected
    expected: Expected
    description: str | None

    @classmethod
    def of(cls, details: ErrorDetails, model: type[BaseModel]) -> "_Complaint":
        parent = expected = Expected.of([model])
        location: list[str | int] = []
        names_a_field = details["type"] in ("extra_forbidden", "missing")
        for position, step in enumerate(details["loc"], 1):
            is_key = isinstance(step, str) and expected.values.options and not _UNION_MEMBER.fullmatch(step)
            is_last_field = names_a_field and position == len(details["loc"])
            if isinstance(step, int) or step in expected.fields or is_key or is_last_field:
                location.append(step)
                parent, expected = expected, expected.at(step)
        field = model.model_fields.get(str(location[0])) if len(location) == 1 else None
        return cls(details, tuple(location), parent, expected, field.description if field else None)

    @property
    def is_unknown_field(self) -> bool:
        return self.details["type"] == "extra_forbidden"

    @property
    def rank(self) -> tuple[bool, int, bool, bool]:
        """The member of a union that got furthest with the value is the one that was meant."""
        is_misspelt = self.is_unknown_field and self.location[-1] not in self.parent.fields
        return is_misspelt or not self.is_unknown_field, len(self.location), is_misspelt, not self.wanted

    @property
    def wanted(self) -> str:
        """What should stand here, if the value is of the wrong type altogether."""
        kind = self.details["type"]
        if kind == "literal_error":
            return str(self.details["ctx"]["expected"])
        return _WANTED.get(kind.split("_")[0], "") if kind.endswith(("_type", "_parsing", "_from_float")) else ""

    @property
    def cause(self) -> str:
        kind, context, given = self.details["type"], self.details.get("ctx", {}), self.details["input"]
        if self.is_unknown_field:
            name = str(self.location[-1])
            return unknown("field", name, [field for field in self.parent.fields if field != name])
        if kind == "missing":
            return f"is missing. {self.description}" if self.description else "is missing"
        if kind in _BOUNDS:
            bound = _BOUNDS[kind].format(**{name: shown(value) for name, value in context.items()})
            return f"must be {bound}" if isinstance(given, list | dict) else f"must be {bound}, not {_described(given)}"
        if kind == "string_pattern_mismatch" and self.description:
            return f"cannot be {_described(given)}. {self.description}"
        if kind == "union_tag_invalid":
            return unknown("choice", context["tag"], re.findall(r"'([^']*)'", context["expected_tags"]))
        if kind == "union_tag_not_found":
            return f"needs the field {context['discriminator']}"
        message = self.details["msg"].removeprefix("Value error, ")
        return re.sub("^Input should", "must", message)


def _described(value: object) -> str:
    if isinstance(value, str | int | float):
        return shown(value) or "NaN"
    names = {type(None): "empty", dict: "a mapping", list: "a list"}
    return names.get(type(value), f"a {type(value).__name__}")
