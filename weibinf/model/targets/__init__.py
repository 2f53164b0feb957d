"""Targets: what is asked. This is their table, by the spellings that users write."""

import re
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from ..errors import DataError, unknown
from ..samples import LOG_SIGMA
from .estimand import Estimand, Request
from .further import Share, Threshold
from .hazards import Hazard, from_an_age
from .lives import Mean, Quantile, Scale, percentile_life
from .others import Coefficient, Reliability, Shape, Sigma, SigmaCoefficient, Unreliability
from .predictions import FutureFailures, next_life
from .target import Target, Trait

__all__ = ["Coefficient", "Estimand", "Quantile", "Reliability", "Request", "Scale", "Shape"]
__all__ += [
    "SigmaCoefficient",
    "Target",
    "TargetLike",
    "Targets",
    "Trait",
    "Unasked",
    "parse_target",
]

TargetLike: TypeAlias = str | Target
Targets: TypeAlias = TargetLike | Sequence[TargetLike]

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*"
# By an example for error messages: a pattern, in any letter case, and what a match of it means.
TARGETS: dict[str, tuple[str, Callable[[re.Match[str]], Target]]] = {
    "B1": (f"B{_NUMBER}", percentile_life),
    "L10": (f"L{_NUMBER}", percentile_life),
    "R(1000)": (rf"R\s*\({_NUMBER}\)", lambda match: Reliability._read(match[1])),
    "F(1000)": (rf"F\s*\({_NUMBER}\)", lambda match: Unreliability._read(match[1])),
    "h(1000)": (rf"h\s*\({_NUMBER}\)", lambda match: Hazard(float(match[1]))),
    "R(500 | 1000)": (rf"([RF])\s*\({_NUMBER}\|{_NUMBER}\)", from_an_age),
    "next": (rf"next(?:\s*\({_NUMBER}\))?", next_life),
    "failures(300)": (rf"failures\s*\({_NUMBER}\)", lambda match: FutureFailures(float(match[1]))),
    "median": ("median", lambda _: Quantile(0.5, _spelling="median")),
    "shape": ("shape", lambda _: Shape()),
    "sigma": ("sigma", lambda _: Sigma()),
    "scale": ("scale", lambda _: Scale()),
    "mean": ("mean", lambda _: Mean()),
    "threshold": ("threshold", lambda _: Threshold()),
    "defective": ("defective", lambda _: Share()),
}
_OTHER_NAMES = {"beta": "shape", "eta": "scale", "mttf": "mean"}
# A coefficient wins over those names and these, so that adding one cannot change a user's program.
_YIELDING = re.compile(r"sigma|defective|next.*|failures.*|[Fh]\s*\(.*", re.IGNORECASE)


def parse_target(target: Any, coefficients: Sequence[str] = ()) -> Target:
    if isinstance(target, Target):
        return target
    text = str(target).strip()
    if (name := text.removeprefix("coef:")) in coefficients and name.startswith(LOG_SIGMA):
        return SigmaCoefficient(name)
    if text.startswith("coef:") and text[5:] in coefficients:
        return Coefficient(text[5:])
    if text in coefficients:
        if not _YIELDING.fullmatch(text) and _look_up(text) is not None:
            raise DataError(
                f"{text!r} names both a coefficient and a built-in target. Write 'coef:{text}' "
                f"for the coefficient, or {text.swapcase()!r} for the target."
            )
        return Coefficient(text)
    if (parsed := _look_up(_OTHER_NAMES.get(text.lower(), text))) is None:
        raise unknown("target", target, [*TARGETS, *coefficients])
    return parsed


def _look_up(text: str) -> Target | None:
    for pattern, build in TARGETS.values():
        if match := re.fullmatch(pattern, text, re.IGNORECASE):
            return build(match)
    return None


class Unasked(str):
    """A target that is only a default, and so can be told from one that the user gave."""
