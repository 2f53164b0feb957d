"""weibinf precision."""

from ...analysis.planning.precision import plan_precision
from ...model.errors import DataError
from ...model.model import Model
from ...reporting.text import frame_text
from .. import inputs, options
from ..output import show


def run(given: options.PrecisionOptions) -> None:
    shape = inputs.one_or_several("--shape", given.shape)
    assumed = Model.from_arguments(given.dist, shape)
    if (true_shape := assumed.shape if given.true_shape is None else given.true_shape) is None:
        raise DataError("The precision depends on the true shape. Give --true-shape.")
    table = plan_precision(
        given.target,
        given.factor,
        truth=inputs.truth_at(given, given.dist, true_shape, given.true_scale),
        n=given.n,
        time=given.time,
        level=given.level,
        side=given.side,
        chance=given.chance,
        shape=shape,
        trials=given.trials,
        rng=given.seed,
    )
    show(given, table, lambda: frame_text(table))
