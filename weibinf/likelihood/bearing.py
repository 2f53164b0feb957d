"""Strata that share no parameter with a target's own say nothing of it, and need no refit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.model import Parameters
from ..model.samples import Samples
from ..model.targets import Estimand

_ROUNDING = 1e-8


class Part(NamedTuple):
    """A smaller model with the same likelihood ratio."""

    samples: Samples
    estimand: Estimand
    near: Parameters | None


def bearing_part(samples: Samples, estimand: Estimand, near: Parameters | None) -> Part | None:
    """Of the rows in the target's strata; None if other rows bear on it."""
    design, ends = samples.full_design, [each for each in (estimand, estimand.versus) if each]
    strata = np.unique([each.stratum for each in ends])
    if design.sigma_groups <= len(strata) or estimand.family.further:
        return None
    (columns, change), inside = design.basis, np.isin(design.stratum, strata)
    # Each direction of the coefficients has to move mu only inside, or only outside.
    shares, axes = np.linalg.eigh(columns[inside].T @ columns[inside] / len(columns))
    is_bearing, row = shares > 0.5, axes.T @ change.T @ estimand.row * (not estimand.is_shape)
    reaches_out = np.abs(row[~is_bearing]).max(initial=0) > _ROUNDING * np.abs(row).max()
    if np.abs(shares - is_bearing).max() > _ROUNDING or reaches_out or not is_bearing.any():
        return None

    def restated(end: Estimand) -> Estimand:
        stratum, versus = (
            int(np.searchsorted(strata, end.stratum)),
            end.versus and restated(end.versus),
        )
        return replace(
            end,
            row=tuple((end.row @ change @ axes[:, is_bearing]).tolist()),
            stratum=stratum,
            versus=versus,
        )

    part = samples.take_rows(inside).spread(samples.trials)
    smaller = replace(
        part.full_design,
        matrix=columns[inside] @ axes[:, is_bearing],
        stratum=np.searchsorted(strata, design.stratum[inside]),
        strata=len(strata),
        names=(),
    )
    if near is not None:
        near = Parameters(
            axes[:, is_bearing].T @ np.linalg.solve(change, near.coef), near.sigma[strata]
        )
    return Part(replace(part, design=smaller), restated(estimand), near)
