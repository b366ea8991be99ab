"""What the fields of all jobs share: sections, names of files, and the largest number."""

from pathlib import PurePath
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

LARGEST = 1e18
"""No input of a family may be larger, so that products stay finite and a stand-in for infinity is no amount."""


class Section(BaseModel):
    """A group of fields in a job file. A field's docstring is its description in the OpenAPI schema."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class NamedFile(str):
    """Marks text as a file's name, so that a client can find every file that a job needs."""


def _as_text(name: object) -> object:
    return str(name) if isinstance(name, PurePath) else name


FileName = Annotated[str, Field(min_length=1), BeforeValidator(_as_text), AfterValidator(NamedFile)]
