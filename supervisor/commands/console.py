"""What both commands share: exit statuses, signals, and printing."""

import io
import json
import os
import signal
import sys
from collections.abc import Callable, Coroutine, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from importlib import metadata
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from drivers.errors import InputError, OutsideError

T = TypeVar("T")

GridPath = Annotated[Path, typer.Argument(metavar="GRID", help="The settings file, grid.toml.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Sites = Annotated[
    list[str] | None,
    typer.Option("--site", metavar="NAME", help="Only this site; repeatable. Default: all."),
]


def version() -> str:
    return metadata.version("ates-supervisor")


def application(description: str, *commands: Callable[..., None]) -> typer.Typer:
    app = typer.Typer(
        help=description,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    def show_version(wanted: bool) -> None:
        if wanted:
            print(version())
            raise typer.Exit

    flag = typer.Option(
        "--version", callback=show_version, is_eager=True, help="Print the version."
    )

    @app.callback()
    def options(_: Annotated[bool, flag] = False) -> None:
        pass

    for command in commands:
        app.command()(command)
    return app


def launch(app: typer.Typer) -> None:
    """Run a command. Exits with 1 for a failed job, and 2 for bad usage or input."""
    # The matrices are small, and idle BLAS threads would only spin.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace", line_buffering=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it cleans up, too
    try:
        app()
    except (InputError, OutsideError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def on_stop_signal(stop: Callable[[], object]) -> AbstractContextManager[None]:
    """Call `stop` in the running event loop on Ctrl-C or SIGTERM."""
    return on_signal(stop, "SIGINT", "SIGTERM", "SIGBREAK")


@contextmanager
def on_signal(action: Callable[[], object], *names: str) -> Iterator[None]:
    """Call `action` in the running event loop on each of these signals that the system has."""
    import asyncio

    loop = asyncio.get_running_loop()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # Not the loop's own add_signal_handler, which Windows lacks.
    before = [signal.signal(n, lambda *_: loop.call_soon_threadsafe(action)) for n in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def run_until_stopped(work: Coroutine[None, None, T]) -> T:
    """On Ctrl-C or SIGTERM, let the work clean up undisturbed, then raise KeyboardInterrupt."""
    import asyncio

    async def run() -> T:
        task = asyncio.create_task(work)
        with on_stop_signal(lambda: task.cancelling() or task.cancel()):
            return await task

    try:
        return asyncio.run(run())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None


def print_json(result: object) -> None:
    print(json.dumps(result, indent=2))


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str = "") -> None:
    """`align` has a < or > for each column; those beyond its end go left."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    sides = align.ljust(len(header), "<")
    for row in (header, *rows):
        cells = zip(row, sides, widths, strict=True)
        print("  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip())
