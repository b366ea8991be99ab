"""`cutstream compile`."""

import typer


def register(app: typer.Typer) -> None:
    app.command("compile")(compile_ahead)


def compile_ahead() -> None:
    """Compile the numerical kernels for this machine now, which spares each kind of job that wait at its first run."""
    from cutstream_services.compiling import compile_kernels

    for name in compile_kernels():
        print(f"Ready for jobs like {name}.", flush=True)
