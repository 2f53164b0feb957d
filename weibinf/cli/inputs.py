"""The values of flags: numbers, models, truths and questions."""

from typing import Any

from ..formula.tokens import split
from ..methods.registry import method
from ..model.distributions import Distribution, distribution_at
from ..model.errors import DataError, positive
from ..model.families import FAMILIES, family_name
from ..model.model import Model
from ..model.priors import Prior
from ..tables.files.tables import is_padded
from . import options


def numbers_of(name: str, text: str) -> list[Any]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise DataError(f"{name} takes numbers such as 0.9 or 1.5, not {text!r}.") from None


def one_or_several(name: str, text: str | None) -> Any:
    values = None if text is None else numbers_of(name, text)
    return values[0] if values and len(values) == 1 else values


def words_of(text: str | None) -> Any:
    return None if text is None else [each.strip() for each in text.split(",")]


def model_of(given: options.Assumptions) -> Model:
    return Model.for_a_fit(
        given.dist, shape_of(given), prior_of(given), given.defective, given.threshold
    )


def shape_of(given: options.Assumptions) -> Any:
    return given.shape if "~" in (given.shape or "") else one_or_several("--shape", given.shape)


def truth_at(
    given: options.Options, dist: str, shape: float, scale: float, **more: float
) -> Distribution:
    family = FAMILIES[dist := family_name("--true-dist", dist)]
    if family.fixed_shape:
        given.warn_unused(["--true-shape"], f"on the {dist}, whose shape is fixed")
    scale = positive("--true-scale", scale) if family.transform.is_log else scale
    return distribution_at(dist, scale, 1 / positive("--true-shape", shape), **more)


def prior_of(given: options.Assumptions) -> Prior:
    if not given.prior_life:
        given.warn_unused(["--prior-p"], "without --prior-life")
    shape: Any = given.prior_shape and numbers_of("--prior-shape", given.prior_shape)
    life: Any = given.prior_life and numbers_of("--prior-life", given.prior_life)
    return Prior(given.prior, shape=shape, life=life, p=given.prior_p)


def method_of(given: options.FitOptions | options.ReportOptions | options.ModesOptions) -> Any:
    if given.replicates is None:
        return given.method
    name: Any = given.method
    return method(name, **{method(name).size_option: given.replicates})


def question_of(given: options.Question, usual_level: str = "") -> dict[str, Any]:
    return {
        "target": split(given.target or "", ","),
        "level": numbers_of("--level", given.level or usual_level),
        "side": given.side,
        "rng": given.seed,
    }


def conditions_of(given: options.Fitting) -> dict[str, Any]:
    """The arguments that say where a statement is to hold."""
    return {
        "newdata": newdata_of(given.at),
        "versus": newdata_of(given.versus, "--versus"),
        "families": words_of(given.families),
    }


def newdata_of(settings: list[str] | None, option: str = "--at") -> dict[str, Any] | None:
    if not settings:
        return None
    values: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = setting.rpartition("=")
        if not equals or name in values:
            raise DataError(f"{option} takes NAME=VALUE, once for each covariate, not {setting!r}.")
        try:
            values[name] = text if is_padded(text) else float(text)
        except ValueError:
            values[name] = {"true": True, "false": False}.get(text.lower(), text)
    return values
