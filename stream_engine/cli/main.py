"""The entry point. Command files import their heavy parts lazily, so that `--help` answers at once."""

import importlib
import importlib.util
import sys

import typer

from ..errors import StridestreamError

# Each is a module here whose `command` is a function, or a Typer group.
COMMANDS = (
    *("demo", "run", "analyze", "inspect", "scan"),
    *("tail", "tui", "web", "forward"),
    *("report", "compare", "export"),
    *("calibrate", "align", "keys"),
)


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="A real-time running-gait engine. Start with: stridestream demo",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)
    for name in COMMANDS:
        if importlib.util.find_spec(f"{__package__}.{name}") is None:
            continue
        command = importlib.import_module(f"{__package__}.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    try:
        build_app()(prog_name="stridestream")
    except StridestreamError as error:
        print(f"stridestream: {error}", file=sys.stderr)
        sys.exit(2)
