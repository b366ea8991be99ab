"""The dashboard's modules as one script, since a page without a server cannot import files.

Modules may use two forms only: `import { names } from "./path.js";` and `export` before a declaration.
"""

import posixpath
import re

from cutstream_api.dashboard import assets

_IMPORT = re.compile(r'^import (\{[^}]*\}) from "([^"]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async function|function|class|const) (\w+))", re.MULTILINE)


def bundle(entry: str) -> str:
    """Give each module a scope of its own, after those of the modules that it imports."""
    scopes: dict[str, str] = {}

    def include(name: str) -> None:
        def imported(statement: re.Match[str]) -> str:
            path = posixpath.normpath(posixpath.join(posixpath.dirname(name), statement[2]))
            if path not in scopes:
                include(path)
            return f'const {statement[1]} = modules["{path}"];'

        source = _IMPORT.sub(imported, assets.read(name))
        exported = ", ".join(found[2] for found in _EXPORT.finditer(source))
        body = _EXPORT.sub(r"\1", source)
        scopes[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exported} }};\n}})();\n'

    include(entry)
    return "const modules = {};\n" + "".join(scopes.values())
