"""`cutstream compile`."""

import os

import typer


def register(app: typer.Typer) -> None:
    app.command("compile")(compile_ahead)


def compile_ahead() -> None:
    """Compile the numerical kernels for this machine now, which spares each kind of job that wait at its first run."""
    from cutstream_services.compiling import compile_kernels

    # Plain Python could finish the examples before their kernels are stored.
    os.environ["CUTSTREAM_KERNELS"] = os.environ.get("CUTSTREAM_KERNELS") or "wait"
    for name in compile_kernels():
        print(f"Ready for jobs like {name}.", flush=True)
