"""weibinf modes."""

from functools import partial

from ...analysis.systems.competing import Competing, fit_modes
from ...model.errors import DataError, warn
from ...reporting.bounds import bounds_text, comparison_text
from ...reporting.text import blocks, sentence
from .. import fitting, inputs, options
from ..output import announced, save_plot, show, show_verdict
from ..questions import warn_of_question


def run(given: options.ModesOptions) -> None:
    if given.require and (given.target or given.compare):
        raise DataError("--require stands alone. Drop --target and --compare.")
    if (given.compare or given.without) and not (given.target or given.require):
        raise DataError("--compare and --without need a --target, such as B10.")
    if given.compare:
        given.warn_unused(["--method"], "with --compare, which shows every method")
        given.warn_unused(["--check", "--replicates"], "with --compare")
    else:
        given.warn_unused(["--trials"], "without --compare")
    warn_of_question(given, plot_uses=["--level"])
    fitted, without = _modes_of(given), inputs.words_of(given.without or None)
    heading = announced(given, fitted._heading())
    question = inputs.question_of(given, "0.90" if given.require or given.compare else "0.95")
    save_plot(
        given, partial(fitted.plot, level=question["level"][0], without=without, rng=given.seed)
    )
    if given.require:
        table = fitted.demonstrate(
            given.require,
            inputs.method_of(given),
            level=question["level"],
            without=without,
            check=given.check,
            rng=given.seed,
        )
        return show_verdict(given, table, repr(fitted))
    if given.compare:
        table = fitted.compare(without=without, trials=given.trials, **question)
        return show(given, table, lambda: comparison_text(table, heading))
    for alarm in fitted._alarms(without, given.seed) if given.check else []:
        warn(sentence(str(alarm)))
    if not given.target:
        return show(given, fitted._estimates(), fitted.__repr__)
    table = fitted.bounds(method=inputs.method_of(given), without=without, **question)
    return show(given, table, lambda: blocks(repr(fitted), bounds_text(table)))


def _modes_of(given: options.ModesOptions) -> Competing:
    if given.formula.strip().startswith("~"):
        raise DataError('Name the columns, as in --formula "Surv(time, mode) ~ 1".')
    table, weights = fitting.by_formula(given, given.formula)
    shapes = {}
    for setting in given.shape or []:
        mode, equals, text = setting.rpartition("=")
        if not equals:
            raise DataError(f"--shape takes MODE=VALUE, once for each mode, not {setting!r}.")
        shapes[mode] = inputs.one_or_several("--shape", text)
    marks = [] if given.suspended == "-" else inputs.words_of(given.suspended)
    assumed = {"dist": given.dist, "shape": shapes, "prior": None}
    checks = inputs.one_or_several("--checked-every", given.checked_every)
    return fit_modes(given.formula, table, weights, marks, assumed, {}, checked_every=checks)
