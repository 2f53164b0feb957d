"""Says that a table of bounds will take many minutes: at once, or when its pace shows it."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

from ...methods.problem import Evidence
from ...methods.run import procedure_for
from ...methods.workload import MANY_MINUTES, warn_of_minutes, warn_of_work
from ...model.errors import NotEstimable
from ...reporting.progress import progress
from .rows import Question

_FEWER = "ask for fewer rows, targets or levels"
_TELLING_SECONDS = 10


def _work(problem: Evidence, questions: Iterable[Question], repeats: int) -> Counter[str]:
    work, seen = Counter[str](), set()
    for method, request, statement in questions:
        with suppress(NotEstimable):
            procedure = procedure_for(method, problem, request.estimand)
            for key, rows in procedure.work(request.estimand.on_working_scale(statement).tails):
                work[procedure.parts[0].method.name] += 0 if key in seen else round(rows * repeats)
                seen.add(key)
    return work


def warn_if_slow(problem: Evidence, questions: Iterable[Question]) -> None:
    warn_of_work(_work(problem, questions, 1), problem, _FEWER)


@contextmanager
def row_by_row(
    title: str, problem: Evidence, questions: Sequence[Question], repeats: int = 1
) -> Iterator[Callable[[], None]]:
    """Yields the function that records a finished row, which is the work of `repeats` bounds.

    A count of the work cannot foresee hard searches, so the pace is watched too. The first row is
    left out of that, as it makes the simulations that later rows share.
    """
    work, finished = _work(problem, questions, repeats), list[float]()
    settled = warn_of_work(work, problem, _FEWER) or not work

    def finish() -> None:
        nonlocal settled
        advance(1)
        finished.append(time.monotonic())
        if settled or (seconds := finished[-1] - finished[0]) < _TELLING_SECONDS:
            return
        minutes = seconds / (len(finished) - 1) * (len(questions) - len(finished)) / 60
        if settled := minutes > MANY_MINUTES:
            warn_of_minutes(minutes, work.most_common(1)[0][0], problem, _FEWER)

    with progress(title, len(questions)) as advance:
        yield finish
