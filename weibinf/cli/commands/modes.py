"""weibinf modes."""

from functools import partial

from ...display.bounds import bounds_text, comparison_text
from ...display.text import blocks, sentence
from ...model.errors import DataError, warn
from .. import inputs, options
from ..output import announced, save_plot, show, show_verdict
from ..questions import warn_of_question


def run(given: options.ModesOptions) -> None:
    if given.require and (given.target or given.compare):
        raise DataError("--require stands alone. Drop --target and --compare.")
    if (given.compare or given.without) and not (given.target or given.require):
        raise DataError("--compare and --without need a --target, such as B10.")
    if given.compare:
        given.warn_unused(["--method"], "with --compare, which shows every method")
    else:
        given.warn_unused(["--trials"], "without --compare")
    warn_of_question(given, plot_uses=["--level"])
    fitted, without = inputs.modes_of(given), inputs.words_of(given.without or None)
    heading = announced(given, fitted._heading())
    question = inputs.question_of(given, "0.90" if given.require or given.compare else "0.95")
    save_plot(
        given, partial(fitted.plot, level=question["level"][0], without=without, rng=given.seed)
    )
    if given.require:
        table = fitted.demonstrate(
            given.require, given.method, level=question["level"], without=without, rng=given.seed
        )
        return show_verdict(given, table, repr(fitted))
    if given.compare:
        table = fitted.compare(without=without, trials=given.trials, **question)
        return show(given, table, lambda: comparison_text(table, heading))
    for alarm in fitted._alarms(without, given.seed):
        warn(sentence(str(alarm)))
    if not given.target:
        return show(given, fitted._estimates(), fitted.__repr__)
    table = fitted.bounds(method=given.method, without=without, **question)
    return show(given, table, lambda: blocks(repr(fitted), bounds_text(table)))
