"""What a running solve tells its listener."""

from typing import Literal

from pydantic import BaseModel

from cutstream_core.result import Statistics


class Progress(BaseModel):
    """The state of a solve, in the user's sense."""

    phase: str = "starting"
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    statistics: Statistics = Statistics()


class Event(BaseModel):
    """A progress event carries `progress`, the others a `message`."""

    kind: Literal["progress", "log", "warning"]
    seconds: float
    message: str | None = None
    progress: Progress | None = None
