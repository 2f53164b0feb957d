"""The command line: arguments and printing only. Private."""

import os
from typing import TextIO


class NotDemonstrated(Exception):
    """The verdict, on its way past Typer."""


class Undecided(Exception):
    """Likewise."""


def discard(stream: TextIO) -> None:
    """What it could not write, or Python would try again at exit and change the exit code."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
