"""What may be the status: a column with one of its codings, or none."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np

from ....model.arrays import Array
from ....model.doubts import Doubt, Weight
from ...files.status import SUSPENDED_WORDS, legend_of, says_failed
from ...files.survey import Profile, pile_at_end
from ...files.tables import without_marks
from ..reading import Reading, likeliest, literal, spelt
from ..survey import Survey

_MOST_CODES = 8  # in a column, each of which is tried as the failure
_MOST_REMARKS = 40
_MOST_CODINGS = 24
_FEWEST_PILED = 3  # suspensions at one time, for that to prove a coding


class Codings:
    """Each column's codings are found once, and then judged beside each time."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.columns = [c for c in survey.columns if not c.says("truncation", "serial")]
        self.flags = [c for c in self.columns if c.is_flag and not _is_other_than_status(c)]
        self.no_status = f"No column looks like the status. The columns are: {survey.names}."
        codings = (c for each in self.columns for c in _by_legend(each, self._of_column(each)))
        self.all = likeliest(codings, _MOST_CODINGS)
        if any(_is_named(each.used[0]) for each in self.all):
            self.all = [c if _is_named(c.used[0]) else c + Reading(points=-3) for c in self.all]

    def beside(self, life: Reading) -> Iterator[Reading]:
        """`life` with each status that may go with it."""
        assert life.time is not None
        pile = pile_at_end(life.time)
        for coding in self.all:
            (column,) = coding.used
            if column not in life.used or (column.is_date and column.blank.any()):
                cleaned = _without_made_up_failures(life, coding)
                if (
                    cleaned is life or not coding.question
                ):  # a guess that loses failures is no offer
                    yield cleaned + self._judged(coding, pile)
        if life.layout != "intervals":
            yield from self._without_a_column(life, pile)

    def _judged(self, coding: Reading, pile: Array) -> Reading:
        """Suspensions pile up at the end of a test, and failures do not."""
        failed, (column,) = coding.failed, coding.used
        if failed is None or not pile.any() or failed.all() or not failed.any():
            return coding
        telling = pile.sum() >= _FEWEST_PILED
        if not failed[pile].any():
            only_there = failed[~pile].all()
            coding = replace(coding, points=coding.points + (4 if only_there else 2))
            proved = telling and column in self.flags and (only_there or column.says("censoring"))
            if proved and not (self.survey.layout or column.says("status")):
                proof = "the suspensions pile up at the last time"
                return replace(coding, question="", proof=proof)
        elif failed[pile].all() and not column.is_status_in_words:
            has_own_code = not np.isin(column.codes[~pile], column.codes[pile]).any()
            if not (telling and has_own_code) or self.survey.layout:
                return coding + Reading(points=-2)
            question = (
                f"By {column.name!r}, the units at the last time all failed, but that is where "
                "suspensions pile up."
            )
            return coding + Reading(points=-8, question=question)
        return coding

    def _without_a_column(self, life: Reading, pile: Array) -> Iterator[Reading]:
        survey, time = self.survey, life.roles["time"]
        if life.life and (marks := without_marks(life.life.column))[1].any() | marks[2].any():
            yield life + Reading(points=5, failed=~marks[1])
            return
        if life.life and (life.life.values < 0).any():
            roles = {"time": f"abs({time})", "status": f"{time} > 0"}
            question = f"{life.life.name!r} has negative times, which may mark the suspensions."
            yield life + Reading(roles=roles, question=question, failed=life.life.values > 0)
        if any(_names_survivors(each) for each in survey.unused(life)):
            return
        everyone = np.ones(len(pile), dtype=bool)
        if all(each.says("count") for each in survey.unused(life)):
            finding = "there is no status column, so every unit is taken to have failed"
            plain = not (pile.any() or survey.tested)  # a pile has a doubt of its own
            doubts = (Doubt(Weight.REMARK, finding, ""),) if plain else ()
            yield life + Reading(points=2, doubts=doubts, failed=everyone)
        else:
            points = -4 if pile.sum() >= _FEWEST_PILED else -1
            yield life + Reading(points=points, question=self.no_status, failed=everyone)
        if pile.any() and life.time is not None:
            status = {"status": f"{time} < {life.time[pile][0]:.15g}"}
            yield life + Reading(roles=status, points=1, question=self.no_status, failed=~pile)

    def _of_column(self, column: Profile) -> Iterator[Reading]:
        named = column.says("status", "censoring") and not column.says(
            "count", "maybe count", "time"
        )
        if column.is_status_in_words:
            yield self._in_words(column)
        elif column.is_flag:
            yield from self._flag(column)
        elif named and column.is_whole and set(column.seen) <= {1, 2}:
            yield from self._one_and_two(column)
        elif not column.is_date:
            counts = column.is_number and column.seen.size and column.says("failures", "censoring")
            if named and not counts:  # it cannot be carried out, and the error names the cell
                yield _coding(column, spelt(column), None, 7)
            yield from self._codes(column)
        if column.blank.any() and not column.blank.all():
            yield from self._blanks(column)

    def _in_words(self, column: Profile) -> Reading:
        failed = ~(column.cells.isin(SUSPENDED_WORDS).to_numpy() | column.blank)
        if column.says("status", "censoring"):
            return _coding(column, spelt(column), failed, 9)
        if not column.says("condition", "remark"):
            return _coding(column, spelt(column), failed, 7)
        if column.tells_status:
            return _coding(column, spelt(column), failed, 6)
        return _coding(column, spelt(column), failed, 0, self.no_status)

    def _flag(self, column: Profile) -> Iterator[Reading]:
        """Minitab and R mark a failure with 1, and JMP and SAS's CNSR a suspension."""
        layout, of_censoring = self.survey.layout, column.says("censoring")
        named = column.says("status", "censoring") and not column.says("count")
        question = (
            f"The flag {column.name!r} may mark the units that failed, or those that did not."
        )
        for inverted in (False, True):
            if not named:
                points, evident = (3 - inverted if column in self.flags else -4), False
            elif of_censoring:
                points, evident = 5 + inverted, inverted and column.is_logical
            else:
                points, evident = (-3 if inverted else 8), not inverted
            if layout in ("status", "censor-flag"):
                if inverted != (layout == "censor-flag"):
                    continue
                points = max(points, 6) if named else points
                evident = named or self.flags == [column]
            failed = (column.is_set != inverted) & ~column.blank
            if not column.varies and not named:
                points -= 3
            status = _flag_status(column, inverted)
            yield _coding(column, status, failed, points, "" if evident else question)

    def _one_and_two(self, column: Profile) -> Iterator[Reading]:
        name = spelt(column)
        question = f"The codes 1 and 2 in {column.name!r} do not say which units failed."
        if not column.says("censoring", "failures"):
            finding = (
                f"{column.name!r} was read in R's coding, in which 2 is a failure and 1 a "
                "suspension"
            )
            remedy = (
                f"Say which code is the failure, with {name} == 2 or {name} == 1 as the status in "
                "--formula or --layout."
            )
            doubt = Doubt(Weight.MISREAD, finding, remedy, others=[{"inverted": True}])
            yield replace(_coding(column, name, column.values == 2, 7), doubts=(doubt,))
        for code in (2, 1):
            yield _coding(column, f"{name} == {code}", column.values == code, 3 + code, question)

    def _codes(self, column: Profile) -> Iterator[Reading]:
        """Any one code may be the failure, or the suspension."""
        if (
            not column.varies
            or column.distinct > _MOST_REMARKS
            or column.says("time", "count", "stress")
        ):
            return
        cells = column.column[~column.blank].drop_duplicates().tolist()
        said = {cell: says_failed(cell.lower()) for cell in cells if isinstance(cell, str)}
        survived = [cell for cell in cells if said.get(cell) is False]
        failed = [cell for cell in cells if said.get(cell)]
        survived = survived or [cell for cell in cells if str(cell).lower() in ("none", "-")]
        points = 0 if column.repeats else -4
        if column.says("status", "censoring", "mode"):
            points = 4
        elif _is_other_than_status(column):
            points = -4
        choices = [([cell for cell in cells if cell not in survived], 6)] if survived else []
        choices += [(failed, 5 if survived else 2)] if failed else []
        largest = 3 if column.says("failures", "censoring") else 9  # those names also count units
        are_codes = not column.is_number or set(column.seen) <= set(range(-1, largest + 1))
        if len(cells) <= _MOST_CODES and are_codes:
            choices += [([cell], 3 - len(cells)) for cell in cells if cell not in survived]
            if len(cells) > 2 and not survived:
                for one in (cell for cell in cells if cell not in failed):
                    choices.append(([c for c in cells if c != one], 3 - len(cells) + (one == 0)))
        for codes, more in choices:
            if codes:
                marked = column.column.isin(codes).to_numpy()
                yield _coding(column, _among(column, codes), marked, points + more, self.no_status)
        if (
            column.is_number
            and len(cells) == 3
            and set(cells) in ({-1, 0, 1}, {0, 1, 2}, {1, 2, 3})
        ):
            yield from self._with_left(column, cells, points)

    def _with_left(self, column: Profile, cells: list[Any], points: float) -> Iterator[Reading]:
        """Three codes may be failed, suspended, and failed at some time before."""
        usual = {(0, -1): 4, (1, 2): 2} if set(cells) != {1, 2, 3} else {}
        for exact, left in permutations(cells, 2):
            failed = np.isin(column.values, (exact, left))
            with_usual = points + usual.get((exact, left), -2)
            coding = _coding(column, _among(column, [exact]), failed, with_usual, self.no_status)
            yield coding + Reading(roles={"left": _among(column, [left])})

    def _blanks(self, column: Profile) -> Iterator[Reading]:
        """A failure's date or mode is blank for a unit that had not failed."""
        name, said = spelt(column), column.said_failed[~column.blank]
        if column.varies and (column.is_flag or column.is_status_in_words):
            return
        if column.says("failures", "mode", "end", "status") or (said == 1).all():
            points = 6, -4
        elif column.says("censoring") or (said == 0).all():
            points = -4, 6
        else:
            points = (0, -3) if column.is_number else (3, 0)
        if not (said == 0).any():
            yield _coding(column, f"!is.na({name})", ~column.blank, points[0], self.no_status)
        if not (said == 1).any():
            yield _coding(column, f"is.na({name})", column.blank, points[1], self.no_status)


def _coding(
    column: Profile, status: str, failed: Array | None, points: float, question: str = ""
) -> Reading:
    return Reading("", {"status": status}, (column,), points, question, failed=failed)


def _by_legend(column: Profile, codings: Iterator[Reading]) -> Iterator[Reading]:
    """A header such as "Status (0=failed)" settles the coding, or at least calls it in question."""
    if "=" not in str(column.name) or not column.is_number:
        yield from codings
        return
    legend = legend_of(column.name)
    for coding in codings:
        if coding.failed is None or not legend:
            question = f"The header {column.name!r} gives a coding that was not understood."
            yield coding if coding.failed is None else coding + Reading(question=question)
        elif all((coding.failed[column.values == c] == said).all() for c, said in legend.items()):
            question = coding.question if column.distinct > 2 else ""
            yield replace(coding, points=max(coding.points, 8), question=question, doubts=())


def _is_named(column: Profile) -> bool:
    """As a status, by its header or by its cells."""
    return (
        column.says("status", "censoring", "mode", "failures", "end") or column.is_status_in_words
    )


def _is_other_than_status(column: Profile) -> bool:
    return column.says("condition", "count", "identifier") and not column.says(
        "status", "censoring"
    )


def _names_survivors(column: Profile) -> bool:
    if column.says("truncation"):
        return False
    if column.tells_status or (column.is_status_in_words and not column.says("condition")):
        return bool(column.cells.isin(SUSPENDED_WORDS).any() or column.blank.any())
    if column.distinct == 2 and (column.says("status", "censoring") or column.words == {"p", "f"}):
        return True
    said = column.said_failed
    return bool((said == 0).any() or (column.distinct == 2 and 0 < np.nansum(said) < len(said)))


def _without_made_up_failures(life: Reading, coding: Reading) -> Reading:
    """A unit without an end date may have run until the table's last. A failure's time is lost."""
    if len(life.used) != 2 or not life.used[1].is_date or coding.failed is None:
        return life
    end, (status,) = life.used[1], coding.used
    lost = coding.failed & end.blank & ~status.blank
    if "time" not in life.roles or status.is_date or not lost.any():
        return life
    has_failed = _among(status, status.column[lost].drop_duplicates().tolist())
    time = f"ifelse(is.na({spelt(end)}) & {has_failed}, NA, {life.roles['time']})"
    return replace(life, roles=life.roles | {"time": time})


def _among(column: Profile, codes: list[Any]) -> str:
    if len(codes) > 1:
        return f"{spelt(column)} %in% c({', '.join(map(literal, codes))})"
    return f"{spelt(column)} {'%in%' if column.blank.any() else '=='} {literal(codes[0])}"


def _flag_status(column: Profile, inverted: bool) -> str:
    name = spelt(column)
    if not (inverted or column.says("censoring")):
        return name
    if not column.is_logical:
        return f"{name} == {int(not inverted)}"
    marks = column.column[(column.is_set != inverted) & ~column.blank].drop_duplicates().tolist()
    return " | ".join(f"{name} == {literal(each)}" for each in marks) or f"is.na({name})"
