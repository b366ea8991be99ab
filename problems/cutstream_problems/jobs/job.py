"""A job: the problem and the settings to solve it with, read from YAML, JSON or plain Python values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from cutstream_core.errors import InputError
from cutstream_core.settings import Settings
from cutstream_problems.io.fields import Section
from cutstream_problems.io.tables.decoding import read_known_text
from cutstream_problems.io.tables.spelling import folded, shown
from cutstream_problems.jobs import kinds as registry
from cutstream_problems.jobs.errors import dotted, field_fault, unknown
from cutstream_problems.jobs.fields import Expected, FieldFault, fitted, with_field_names
from cutstream_problems.jobs.spec import Spec
from cutstream_problems.jobs.text import MAX_NESTING, Location, Unquoted, line_of, load_document

Overrides = Mapping[str, object]
"""Values that replace a job's own, by dotted path: {"settings.workers": "2", "problem.risk": 0.1}.

Text is read as on a command line, so it may spell a number, a [list] or a {mapping}. None restores the default.
"""

_NO_OVERRIDES: Overrides = MappingProxyType({})
_SECTIONS = ["problem", "settings", "name", "description"]
_Model = TypeVar("_Model", bound=BaseModel)


class _Labels(Section):
    name: str | None = None
    description: str | None = None


@dataclass(frozen=True)
class Job:
    problem: Spec
    settings: Settings = field(default_factory=lambda: Settings.model_validate({}))
    name: str | None = None
    description: str | None = None

    def document(self) -> dict[str, Any]:
        """Return the fields that were set, as JSON values that `parse_job` reads back to this job."""
        sections = {
            "name": self.name,
            "description": self.description,
            "problem": _written(self.problem),
            "settings": _written(self.settings) or None,
        }
        return {name: value for name, value in sections.items() if value is not None}


def read_job(path: Path, overrides: Overrides = _NO_OVERRIDES) -> Job:
    """Read a YAML or JSON job file. The files that it names are not opened."""
    return parse_job_text(read_known_text(path), path.name, overrides)


def parse_job_text(text: str, file: str | None = None, overrides: Overrides = _NO_OVERRIDES) -> Job:
    """Read a job from YAML or JSON text; `file` is its name in messages."""
    return parse_job(load_document(text, file), file, overrides, text)


def parse_job(
    document: object, file: str | None = None, overrides: Overrides = _NO_OVERRIDES, text: str | None = None
) -> Job:
    """Read a job from dictionaries and lists, which are left unchanged. `problem` and `settings` may be objects.

    With the `text` that they were read from, errors name their line.
    """
    try:
        sections = _sections(document)
        for path, value in overrides.items():
            sections = _overridden(sections, tuple(path.split(".")), _typed(value, path), ())
        return _job(_sections(sections))
    except FieldFault as fault:
        place = dotted(fault.location)
        if any(_leads_to(path, fault.location) for path in overrides):
            raise InputError(fault.cause, place=place) from None
        raise InputError(fault.cause, file, line_of(text, fault.location) if text else None, place) from None


def _sections(document: object) -> dict[str, object]:
    if document is None:
        raise FieldFault("is empty; a job needs a `problem`", ())
    if not isinstance(document, Mapping):
        raise FieldFault("is not a job, which is a mapping with `problem` and, if wanted, `settings`", ())
    sections = with_field_names(document, _SECTIONS, ())
    for name in sections:
        if name in Settings.model_fields:
            raise FieldFault("belongs under `settings`", (name,))
        if name not in _SECTIONS:
            misplaced = "problem" not in sections and ("kind" in sections or "smps" in sections)
            raise FieldFault("belongs under `problem`" if misplaced else unknown("field", name, _SECTIONS), (name,))
    return sections


def _job(sections: dict[str, object]) -> Job:
    problem = _spec(sections.pop("problem", None))
    settings = _validated(Settings, _fields(sections.pop("settings", None), ("settings",)), ("settings",))
    labels = _validated(_Labels, sections, ())
    return Job(problem, settings, labels.name, labels.description)


def _spec(problem: object) -> Spec:
    if isinstance(problem, Spec):
        return problem
    given = with_field_names(_fields(problem, ("problem",)), ["kind", "smps"], ("problem",))
    kind = _kind(given)
    model = registry.spec_class(kind)
    for name in given:
        if name in Settings.model_fields and name not in model.model_fields:
            raise FieldFault("belongs under `settings`", ("problem", name))
    return _validated(model, given | {"kind": kind}, ("problem",))


def _kind(problem: Mapping[str, object]) -> str:
    kinds = list(registry.KINDS)
    kind = problem.get("kind") or ("two-stage" if "smps" in problem else None)
    if not isinstance(kind, str):
        cause = f"needs a `kind`: one of {', '.join(kinds)}" if problem else "is missing"
        raise FieldFault(cause, ("problem",))
    for known in kinds:
        if folded(known) == folded(kind):
            return known
    raise FieldFault(unknown("kind", kind, kinds), ("problem", "kind"))


def _validated(model: type[_Model], fields: dict[str, object], location: Location) -> _Model:
    try:
        return model.model_validate(fitted(fields, Expected.of([model]), location))
    except ValidationError as error:
        raise field_fault(error, model, location) from error


def _fields(section: object, location: Location) -> dict[str, object]:
    """Return a section as a new dictionary."""
    if section is None:
        return {}
    if isinstance(section, BaseModel):
        return _set_fields(section)
    if isinstance(section, Mapping):
        return with_field_names(section, (), location)
    given = f", not {shown(section)}" if isinstance(section, str) else ""
    raise FieldFault(f"must be a mapping of fields, each written as `name: value`{given}", location)


def _set_fields(section: BaseModel) -> dict[str, object]:
    """Return the fields that were set, and those such as `kind` that have one value and tell sections apart."""
    return {
        info.alias or name: getattr(section, name)
        for name, info in type(section).model_fields.items()
        if name in section.model_fields_set or _is_tag(Expected.of([info.annotation]))
    }


def _is_tag(expected: Expected) -> bool:
    return len(expected.options) == len(expected.choices) == 1


def _written(section: BaseModel) -> Any:
    return _only_set(section.model_dump(mode="json", by_alias=True), section)


def _only_set(dumped: Any, value: object) -> Any:
    if isinstance(value, BaseModel) and isinstance(dumped, dict):
        return {name: _only_set(dumped[name], item) for name, item in _set_fields(value).items()}
    if isinstance(value, list | tuple) and value and isinstance(value[0], BaseModel):
        return [_only_set(*pair) for pair in zip(dumped, value, strict=True)]
    if isinstance(value, dict) and any(isinstance(item, BaseModel) for item in value.values()):
        return {key: _only_set(dumped[key], item) for key, item in zip(dumped, value.values(), strict=True)}
    return dumped


def _typed(value: object, path: str) -> object:
    if type(value) is not str:
        return value
    if value != "null" and not value.startswith(("[", "{")):
        return Unquoted(value)
    try:
        return load_document(value, None)
    except InputError as error:
        raise InputError(error.cause, place=path) from error


def _overridden(section: object, path: tuple[str, ...], value: object, location: Location) -> dict[str, object]:
    if len(path) > MAX_NESTING:
        raise FieldFault("is not a field of a job", (*location, *path))
    fields = _fields(section, location)
    alike = (key for key in fields if folded(key) == folded(path[0]))
    key = path[0] if path[0] in fields else next(alike, path[0])
    if len(path) > 1:
        fields[key] = _overridden(fields.get(key), path[1:], value, (*location, key))
    elif value is None:
        fields.pop(key, None)
    else:
        fields[key] = value
    return fields


def _leads_to(path: str, location: Location) -> bool:
    steps = [folded(step) for step in path.split(".")]
    return steps == [folded(str(step)) for step in location[: len(steps)]]
