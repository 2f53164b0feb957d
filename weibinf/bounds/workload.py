"""Says at once that a table of bounds will take many minutes. It counts work, and reads no
clock."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

from ..methods.problem import Evidence
from ..methods.run import procedure_for
from ..methods.workload import warn_of_work
from ..model.errors import NotEstimable
from .rows import Question


def warn_if_slow(problem: Evidence, asked: Iterable[Question], repeats: float = 1) -> None:
    work, seen = Counter[str](), set()
    for method, request, statement in asked:
        with suppress(NotEstimable):
            procedure = procedure_for(method, problem, request.estimand)
            for key, rows in procedure.work(request.estimand.on_working_scale(statement).tails):
                work[procedure.parts[0].method.name] += 0 if key in seen else round(rows * repeats)
                seen.add(key)
    warn_of_work(work, problem, "ask for fewer rows, targets or levels")
