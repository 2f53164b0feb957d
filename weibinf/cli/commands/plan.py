"""weibinf plan."""

from ...analysis.planning.planning import plan_demonstration
from .. import inputs, options
from ..output import save_plot, show


def run(given: options.PlanOptions) -> None:
    planned = plan_demonstration(
        given.requirement,
        failures=inputs.numbers_of("--failures", given.failures),
        shape=inputs.one_or_several("--shape", given.shape),
        level=given.level,
        n=given.n,
        time=given.time,
        dist=given.dist,
    )
    show(given, planned.table, planned.__repr__)
    save_plot(given, planned.plot)
