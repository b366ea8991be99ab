"""The name under which a released manual shows `io.tables`."""

from cutstream_problems.io.tables import *  # noqa: F403
