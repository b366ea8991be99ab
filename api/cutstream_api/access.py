"""Who may use a server."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path
from typing import Self

from cutstream_core.errors import InputError

SHORTEST_TOKEN = 16
_TOKEN = re.compile(rf"[!-~]{{{SHORTEST_TOKEN},}}")
_WEAK = f"a token needs at least {SHORTEST_TOKEN} ASCII characters and no spaces; `openssl rand -hex 24` makes one"


@dataclass(frozen=True)
class User:
    name: str
    admin: bool = False

    @property
    def scope(self) -> str | None:
        """The owner whose jobs this user sees, or None for all."""
        return None if self.admin else self.name


ADMIN = User("admin", admin=True)


@dataclass(frozen=True)
class Access:
    """Without any `users`, no token is needed and everyone is the admin."""

    users: Mapping[bytes, User] = field(default_factory=dict)
    """By the hash of their token, so that the time of a look-up tells nothing about tokens."""
    hosts: frozenset[str] | None = frozenset()
    """The names beside loopback's under which the server may be addressed, or None for any."""

    @classmethod
    def of(
        cls, host: str, token: str | None, token_file: Path | None, allowed_hosts: Sequence[str], opted_out: bool
    ) -> Self:
        users = read_tokens(token_file) if token_file else {}
        if token:
            if not _TOKEN.fullmatch(token):
                raise InputError(_WEAK, place="CUTSTREAM_TOKEN")
            users[_hashed(token)] = ADMIN
        if users and opted_out:
            raise InputError("cannot be combined with CUTSTREAM_TOKEN or --token-file", place="--no-auth")
        if not (users or opted_out or is_loopback(host)):
            cause = f"{host} can be reached from other machines, so set CUTSTREAM_TOKEN or --token-file"
            raise InputError(f"{cause}, or pass --no-auth to let everyone in", place="--host")
        restricted = is_loopback(host) or allowed_hosts
        return cls(users, frozenset(name.lower() for name in allowed_hosts) if restricted else None)

    def user(self, token: str | None) -> User | None:
        return self.users.get(_hashed(token or "")) if self.users else ADMIN


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def read_tokens(path: Path) -> dict[bytes, User]:
    """Read lines of `NAME TOKEN` or `NAME TOKEN admin`. Errors never quote a line, as it may hold a token."""
    try:
        content = path.read_bytes()
        lines = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        cause = f"cannot be read: {error.strerror}" if isinstance(error, OSError) else "is not UTF-8 text"
        raise InputError(cause, str(path)) from None
    users: dict[bytes, User] = {}
    for number, words in enumerate(map(str.split, lines), 1):
        if not words or words[0].startswith("#"):
            continue
        if len(words) < 2 or words[2:] not in ([], ["admin"]):
            raise InputError("expected a name, a token and, for an admin, the word admin", str(path), number)
        if not _TOKEN.fullmatch(words[1]):
            raise InputError(_WEAK, str(path), number)
        if _hashed(words[1]) in users:
            raise InputError("this token is given twice", str(path), number)
        users[_hashed(words[1])] = User(words[0], admin=len(words) == 3)
    if not users:
        raise InputError("holds no token", str(path))
    return users


def _hashed(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()
