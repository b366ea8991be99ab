"""Why a server refuses a request that is not simply bad input."""

from cutstream_core.errors import CutstreamError


class NotFound(CutstreamError):
    """No such job, table or example, as far as the caller may know."""


class Conflict(CutstreamError):
    """The request does not fit the job's state, or an earlier request."""


class TooLarge(CutstreamError):
    """An upload is past a limit."""


class QueueFull(CutstreamError):
    """No more jobs may wait."""
