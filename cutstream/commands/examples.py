"""`cutstream examples`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from cutstream_core.errors import InputError, suggestion
from cutstream_core.wording import aligned


def register(app: typer.Typer) -> None:
    app.command()(examples)


def examples(
    name: Annotated[str | None, typer.Argument(help="The example to copy. Leave out to list them.")] = None,
    folder: Annotated[Path | None, typer.Argument(help="A new folder; by default the example's name.")] = None,
) -> None:
    """List the bundled examples, or copy one."""
    from cutstream_services import examples as bundled

    known = {example.id: f"{example.kind}: {example.description or example.name}" for example in bundled.examples()}
    known |= {
        script.parent.name: f"Python: {script.name}" for script in sorted(bundled.examples_folder().glob("*/*.py"))
    }
    if name is None:
        print("\n".join(aligned(known)))
        return
    if name not in known:
        raise InputError(f"there is no example {name!r}.{suggestion(name, known)}")
    folder = folder or Path(name)
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError("exists already; choose another folder", str(folder))
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(bundled.examples_folder() / name, folder, ignore=ignored, dirs_exist_ok=True)
    print(f"Copied to {folder}.")
