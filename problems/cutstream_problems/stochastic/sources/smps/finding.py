"""Which files are a problem's core, TIME and STOCH files."""

from collections.abc import Callable, Sequence
from enum import StrEnum
from pathlib import Path

from cutstream_core.errors import InputError
from cutstream_problems.io.files import LocalFiles
from cutstream_problems.io.formats.lp import is_lp
from cutstream_problems.io.formats.text import read_start, read_text, split_lines
from cutstream_problems.stochastic.sources.smps import stoch

_SNIFFED_BYTES = 2**18
_MOST_NAMED = 6


class _Role(StrEnum):
    CORE = "core"
    TIME = "TIME"
    STOCH = "STOCH"


_ROLES = {
    **dict.fromkeys(["ROWS", "OBJSENSE", "OBJSENS", "OBJNAME"], _Role.CORE),
    **dict.fromkeys(["TIME", "PERIODS"], _Role.TIME),
    **dict.fromkeys(["STOCH", *stoch.KEYWORDS], _Role.STOCH),
}


def find_smps(paths: Sequence[Path], find: Callable[[str], Path] | None = None) -> tuple[Path, Path, Path]:
    """Return the core, TIME and STOCH file, given the three in any order, their folder, or a file that lists them.

    `find` resolves the names in a list; by default they are relative to the list.
    """
    if len(paths) == 1 and paths[0].is_dir():
        return _from_folder(paths[0], find)
    if len(paths) == 1 and _role(paths[0]) is None:
        return _from_list(paths[0], find)
    lists = [path for path in paths if _is_list(path)]
    if len(lists) == 1 and len(paths) > 3:
        return _from_list(lists[0], find)
    return _from_files(paths, None)


def _from_folder(folder: Path, find: Callable[[str], Path] | None) -> tuple[Path, Path, Path]:
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", folder.name) from error
    lists = [path for path in files if _is_list(path)]
    if len(lists) == 1:
        return _from_list(lists[0], find)
    return _one_of_each({path: _role_if_text(path) for path in files}, folder.name or str(folder))


def _from_list(path: Path, find: Callable[[str], Path] | None) -> tuple[Path, Path, Path]:
    lines = (line.strip() for line in split_lines(read_text(path)))
    names = [line for line in lines if line and line[0] not in "*#"]
    if len(names) == 1:
        names = names[0].split()
    if len(names) != 3:
        raise InputError("is neither an SMPS file nor a list of three: the core, TIME and STOCH file", path.name)
    find = find or LocalFiles(path.parent).find
    return _from_files([find(name.strip('"').replace("\\", "/")) for name in names], path.name)


def _from_files(paths: Sequence[Path], origin: str | None) -> tuple[Path, Path, Path]:
    roles = {path: _role(path) for path in paths}
    for path, role in roles.items():
        if role is None:
            starts = "ROWS (MPS), MINIMIZE or MAXIMIZE (LP), TIME or STOCH"
            raise InputError(f"is not an SMPS file: it does not start with {starts}", path.name)
    return _one_of_each(roles, origin)


def _one_of_each(roles: dict[Path, _Role | None], origin: str | None) -> tuple[Path, Path, Path]:
    found = {role: [path for path in roles if roles[path] is role] for role in _Role}
    for role, paths in found.items():
        if len(paths) > 1:
            cause = f"there are {len(paths)} {role} files ({_listed(paths)}). Name the three files to solve"
            raise InputError(cause, origin)
    if missing := [role for role, paths in found.items() if not paths]:
        among = f" among {_listed(list(roles))}" if roles else ""
        cause = f"there is no {' and no '.join(missing)} file{among}. SMPS needs a core, a TIME and a STOCH file"
        raise InputError(cause, origin)
    return found[_Role.CORE][0], found[_Role.TIME][0], found[_Role.STOCH][0]


def _role(path: Path) -> _Role | None:
    """Tell a file's role by its first keyword other than NAME, which any of the three may start with."""
    text = read_start(path, _SNIFFED_BYTES)
    if is_lp(text):
        return _Role.CORE
    for line in split_lines(text):
        words = line.upper().split()
        if words and words[0] != "NAME" and not words[0].startswith("*"):
            return _ROLES.get(words[0])
    return None


def _role_if_text(path: Path) -> _Role | None:
    try:
        return _role(path)
    except InputError:
        return None


def _is_list(path: Path) -> bool:
    return path.name.lower().endswith((".smps", ".smps.gz")) and _role_if_text(path) is None


def _listed(paths: Sequence[Path]) -> str:
    return ", ".join(path.name for path in paths[:_MOST_NAMED]) + (", ..." if len(paths) > _MOST_NAMED else "")
