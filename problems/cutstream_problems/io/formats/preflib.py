"""PrefLib's ordinal files (soc, soi, toc and toi), in today's layout and in the one used before 2022."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from cutstream_core.errors import InputError
from cutstream_problems.io.formats.text import quoted, read_start, read_text

_TYPES = ("soc", "soi", "toc", "toi")
_HEADER = re.compile(r"#\s*([A-Za-z ]+?)\s*([0-9]{1,9})?\s*:(.*)")
_COUNTED = ("NUMBER ALTERNATIVES", "NUMBER VOTERS")
_TIER = re.compile(r"\{([^{}]*)\}|([^,{}]+)")
_ORDER = re.compile(r"(?:\{[^{}]*\}|[^,{}]+)(?:,\s*\{[^{}]*\}|,[^,{}]+|(?<=\})\s+)*")

Lines = list[tuple[int, str]]


@dataclass(frozen=True)
class Profile:
    """`counts[i]` voters gave `orders[i]`: sets of equally liked alternatives by number, best first."""

    names: dict[int, str]
    counts: list[int] = field(default_factory=list)
    orders: list[list[list[int]]] = field(default_factory=list)


def is_preflib(path: Path) -> bool:
    """Tell by a file's name, or else by its first lines."""
    if {suffix[1:].lower() for suffix in path.suffixes[-2:]} & set(_TYPES):
        return True
    try:
        return bool(re.search(r"^#\s*(DATA TYPE|NUMBER ALTERNATIVES)\s*:", read_start(path, 4096), re.MULTILINE))
    except InputError:
        return False


def read_preflib(path: Path) -> Profile:
    """Read a file. Alternatives that it does not name are called by their numbers."""
    file = path.name
    numbered = enumerate(read_text(path).split("\n"), 1)
    lines = [(number, line.replace("\N{NO-BREAK SPACE}", " ").strip()) for number, line in numbered if line.strip()]
    body = [(number, line) for number, line in lines if not line.startswith("#")]
    is_old = bool(body) and body[0][1].isdecimal()
    names, voters, body = _old_header(body, file) if is_old else (*_header(lines, file), body)
    if len(set(names.values())) < len(names):
        raise InputError("two alternatives have the same name", file)
    profile, separator = Profile(dict(names)), "," if is_old else ":"
    for number, line in body:
        count, found, order = line.partition(separator)
        if not found:
            raise InputError(
                f"{quoted(line)} should be a number of voters, {separator!r} and their order", file, number
            )
        profile.counts.append(_whole(count, file, number))
        profile.orders.append(_order(order.strip(), names, file, number))
    if not names:
        profile.names.update({item: str(item) for order in profile.orders for tier in order for item in tier})
    if not sum(profile.counts):
        raise InputError("holds no voters", file)
    if voters is not None and voters != sum(profile.counts):
        raise InputError(f"announces {voters:,} voters, but holds {sum(profile.counts):,}", file)
    return profile


def _header(lines: Lines, file: str) -> tuple[dict[int, str], int | None]:
    names, counts = {}, {}
    for number, line in lines:
        if not (match := _HEADER.fullmatch(line)):
            continue
        key, value = match[1].upper(), match[3].strip()
        if key == "DATA TYPE" and value.lower() not in _TYPES:
            raise InputError(f"holds {quoted(value)} data, and rankings are one of {', '.join(_TYPES)}", file, number)
        if key == "ALTERNATIVE NAME" and match[2]:
            if int(match[2]) in names:
                raise InputError(f"alternative {match[2]} is named twice", file, number)
            names[int(match[2])] = value or match[2]
        elif key in _COUNTED:
            counts[key] = _whole(value, file, number)
    announced = counts.get("NUMBER ALTERNATIVES", len(names))
    if names and announced != len(names):
        raise InputError(f"announces {announced:,} alternatives, but names {len(names):,}", file)
    return names, counts.get("NUMBER VOTERS")


def _old_header(lines: Lines, file: str) -> tuple[dict[int, str], int, Lines]:
    """The count of alternatives, a line "number,name" for each, and then "voters,sum of counts,orders"."""
    count = _whole(lines[0][1], file, lines[0][0])
    if len(lines) < count + 2:
        raise InputError(f"ends before its {count:,} alternatives and their totals", file)
    names = {}
    for number, line in lines[1 : count + 1]:
        item, _, name = line.partition(",")
        names[_whole(item, file, number)] = name.strip() or item.strip()
    number, totals = lines[count + 1]
    if totals.count(",") != 2:
        raise InputError(f"{quoted(totals)} should be three totals: voters, votes and orders", file, number)
    return names, _whole(totals.split(",")[1], file, number), lines[count + 2 :]


def _order(text: str, names: dict[int, str], file: str, line: int) -> list[list[int]]:
    if text and not _ORDER.fullmatch(text):
        raise InputError(f"{quoted(text)} should be an order such as 3,{{1,4}},2", file, line)
    sets = (tied or single for tied, single in _TIER.findall(text))
    tiers = [[_whole(item, file, line) for item in members.split(",")] for members in sets if members.strip()]
    seen = set()
    for item in (item for tier in tiers for item in tier):
        if names and item not in names:
            raise InputError(f"there is no alternative {item}", file, line)
        if item in seen:
            raise InputError(f"alternative {item} is ranked twice", file, line)
        seen.add(item)
    return tiers


def _whole(token: str, file: str, line: int) -> int:
    if not re.fullmatch(r"[0-9]{1,15}", token.strip()):
        raise InputError(f"{quoted(token.strip())} is not a whole number", file, line)
    return int(token)
