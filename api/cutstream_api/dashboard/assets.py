"""The dashboard's files, plotly's script, and the policy under which a browser runs them."""

import base64
import hashlib
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from cutstream_core.errors import CutstreamError

STATIC = Path(__file__).parent / "static"


def read(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")


def plotly_file() -> Path:
    """Find the script inside the plotly package, which is slow to import."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise CutstreamError("Charts need the package plotly, which is not installed.")
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


@cache
def plotly_placeholders() -> str:
    """plotly injects a style sheet for tile maps, which we never draw, unless an element already has its id."""
    ids = re.findall(rb'getElementById\("([0-9a-f]{64})"\)', plotly_file().read_bytes())
    return "".join(f'<template id="{found.decode()}"></template>' for found in dict.fromkeys(ids))


def hash_source(text: str) -> str:
    """Return the term of a policy that allows an inline script or style with exactly this text."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def policy(*, scripts: str, styles: str, images: str) -> str:
    """plotly adds its own rules one by one to an empty style element, so the empty text is allowed as a style."""
    return (
        f"default-src 'none'; script-src {scripts}; style-src {styles} {hash_source('')}; img-src {images}; "
        "base-uri 'none'; form-action 'none'"
    )
