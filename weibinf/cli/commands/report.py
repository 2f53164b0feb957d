"""weibinf report: the page, with what only the command line knows of the file and the call."""

import hashlib
import os
import shlex
from dataclasses import replace
from pathlib import Path

from ...analysis.fit.fitted import Fitted
from ...model.errors import DataError, warnings_kept
from ...reporting.page.assembly import Order, page_of, writable, write_page
from ...reporting.progress import progress
from ...reporting.text import blocks, paragraph
from ..fitting import fit_of
from ..inputs import conditions_of, method_of
from ..options import ReportOptions
from ..output import exit_with

_ALWAYS_SHOWN = ("output", "level", "seed")


def run(given: ReportOptions) -> None:
    path, file = writable(given.output), Path(given.data)
    if path.exists() and file.exists() and path.samefile(file):
        raise DataError("--output names the data file. Give the report another name.")
    fitted, source = _read(given)
    order = Order(
        requirement=given.require,
        target=given.target,
        method=method_of(given),
        level=given.level,
        side=given.side,
        check=given.check,
        unit=given.unit,
        title=given.title or file.name,
        pymc=given.pymc,
        trials=given.trials,
        rng=given.seed,
        workers=given.workers,
        elsewhere=given.elsewhere,
        **conditions_of(given),
    )
    with progress("Writing the report"):
        write_page(page := page_of(fitted, order, _command(given), source), path)
    print(blocks(paragraph(page.headline.replace("≥", ">=").replace("≤", "<=")), f"Wrote {path}"))
    exit_with([page.verdict] if page.verdict else [])


def _read(given: ReportOptions) -> tuple[Fitted, list[tuple[str, str]]]:
    """The fit, and lines on its file."""
    with warnings_kept() as said:
        fitted = replace(fit_of(given)._fitted, warned=said)
    lines = [("Source", f"the bundled data set {given.data}")]
    if (file := Path(given.data)).exists():
        lines = [("File", file.name)]
    if file.is_file():  # a pipe cannot be read again
        with file.open("rb") as content:
            lines.append(("SHA-256", hashlib.file_digest(content, "sha256").hexdigest()))
    return fitted, lines


def _command(given: ReportOptions) -> str:
    words = ["weibinf", "report", given.data]
    for option in given.context.command.params:
        value = given.context.params[str(option.name)]
        if option.name in ("data", "workers") or (
            value == option.default and option.name not in _ALWAYS_SHOWN
        ):
            continue
        if isinstance(value, bool):
            words.append(option.opts[0] if value else option.secondary_opts[0])
        else:
            for each in value if isinstance(value, list | tuple) else [value]:
                words += [option.opts[0], str(each)]
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """A page cannot show a tab or a line break as it is, so those take the shell's $'...'."""
    if word.isprintable():
        return shlex.quote(word)
    return "$'" + "".join(map(_escaped, word)) + "'"


def _escaped(character: str) -> str:
    if character.isprintable() and character not in "\\'":
        return character
    return "".join(f"\\x{byte:02x}" for byte in os.fsencode(character))
