"""The command line: arguments and printing only. Private."""


class NotDemonstrated(Exception):
    """The verdict, on its way past Typer."""
