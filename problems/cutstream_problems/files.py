"""The name under which a released manual shows `io.files`."""

from cutstream_problems.io.files import LocalFiles as LocalFiles
