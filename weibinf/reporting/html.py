"""HTML, from the templates beside this file. They escape all that they are given."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

import jinja2

from ..model.requirement import Outcome
from .text import Fields, Report, Table


@dataclass(frozen=True)
class Picture:
    """As data URLs: one for a page, and one for a phone."""

    wide: str
    narrow: str
    caption: str


@dataclass(frozen=True)
class Section:
    title: str
    content: Sequence["Report | Picture | Section"]


@dataclass(frozen=True)
class Page:
    subject: str
    headline: str
    outcome: Literal["met", "doubtful", "undecided", "not-met", "bound"]
    lead: str
    cautions: list[str]
    sections: list[Section] = field(default_factory=list)
    call: str = ""
    verdict: Outcome | None = None


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for kind in (Fields, Table, Picture, Section):
        templates.tests[kind.__name__] = lambda value, kind=kind: isinstance(value, kind)
    return templates


def notebook_html(report: Report) -> str:
    return _templates().get_template("notebook.html").render(report=report)


def page_html(page: Page) -> str:
    return _templates().get_template("report.html").render(page=page)
