"""The program: its commands, messages and exit codes. The numerical stack loads only once a
command runs."""

import contextlib
import gc
import importlib
import inspect
import io
import sys
import textwrap
import traceback
import warnings
from enum import IntEnum
from typing import Any

import typer

from ..model.errors import DataError, NotEstimable
from . import NotDemonstrated, Undecided, discard, options

app = typer.Typer(
    help="Confidence bounds from small, censored life tests, with their real coverage.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class Exit(IntEnum):
    NOT_DEMONSTRATED = 1
    BAD_INPUT = 2
    NO_ANSWER = 3
    NOT_FINISHED = 4
    INTERRUPTED = 130


def _add_command(name: str, group: type[options.Options]) -> None:
    """Typer reads flags from a signature, so the command takes on that of its options."""

    def command(**values: Any) -> None:
        from .second_process import second_process  # not before, as --help has no use for it

        given = group(**values)
        is_own = given.context.obj  # whether the command has the whole process
        with second_process(is_own and given.will_sample, is_own and given.will_compare) as apart:
            given.context.meta["elsewhere"] = apart
            importlib.import_module(f".commands.{name}", __package__).run(given)

    # The help lists the command's own flags first, and then each group's.
    parameters = inspect.signature(group).parameters
    fields = dict.fromkeys(f for each in group.__mro__ for f in inspect.get_annotations(each))
    signature = inspect.Signature([parameters[field] for field in fields])
    command.__signature__ = signature  # type: ignore[attr-defined]
    app.command(name, help=group.__doc__)(command)


_add_command("compare", options.CompareOptions)
_add_command("fit", options.FitOptions)
_add_command("report", options.ReportOptions)
_add_command("plan", options.PlanOptions)
_add_command("modes", options.ModesOptions)
_add_command("precision", options.PrecisionOptions)
_add_command("coverage", options.CoverageOptions)
_add_command("simulate", options.SimulateOptions)


def _complain(kind: str, message: object) -> None:
    """An indented line is an option to be copied, so it stays whole."""
    for line in f"{kind}: {message}".split("\n"):
        text = "".join(c if c.isprintable() else " " for c in line)
        if not text.startswith("  --"):
            text = textwrap.fill(text, 79, break_on_hyphens=False, break_long_words=False)
        with contextlib.suppress(OSError):  # the exit code must still get through
            print(text, file=sys.stderr)


def _exit_code(arguments: list[str] | None, is_whole_process: bool) -> int:
    try:
        try:
            app(arguments, prog_name="weibinf", obj=is_whole_process)
        finally:
            sys.stdout.flush()  # a full disk shows only now
    except SystemExit as stop:
        # Typer exits with 1 on a closed pipe or an abort. Here 1 is a verdict and nothing else.
        return Exit.NOT_FINISHED if stop.code == 1 else int(stop.code or 0)
    except NotDemonstrated:
        return Exit.NOT_DEMONSTRATED
    except Undecided:
        return Exit.NO_ANSWER
    except (DataError, NotEstimable) as error:
        _complain("Error", error)
        return Exit.BAD_INPUT if isinstance(error, DataError) else Exit.NO_ANSWER
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except (OSError, MemoryError) as error:
        _complain("Error", f"The command could not finish: {error or 'out of memory'}.")
    except BaseException:
        with contextlib.suppress(OSError):
            traceback.print_exc()
        _complain("Error", "This is a fault in weibinf, not a verdict. Please report it.")
    return Exit.NOT_FINISHED


def main(arguments: list[str] | None = None, is_whole_process: bool = False) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a header may not fit the output's code page
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _complain("Warning", message)
        sys.exit(int(_exit_code(arguments, is_whole_process)))


def program() -> None:
    """`main` as a whole process. The collector's passes over PyMC's modules, while they load and
    again at exit, would cost a fifth of a short run."""
    gc.set_threshold(200_000)
    try:
        main(is_whole_process=True)
    finally:
        gc.freeze()
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except OSError:
                discard(stream)
