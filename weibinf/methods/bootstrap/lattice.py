"""A fixed lattice of conditions, between whose points a smooth quantity can be interpolated.

It follows from the design alone, so what a row gets does not depend on which others were asked.
"""

from dataclasses import replace

import numpy as np

from ...model.arrays import Array
from ...model.samples import Design
from ...model.targets import Estimand, Trait

_MOST_AXES = 2  # with more, rows would seldom share a point
_GROUP = 4  # units at one condition, which then is a point of its own
_ROUNDING = 1e-7


class Lattice:
    """Its axes are the numeric covariates, uncorrelated and in standard deviations from their mean
    at the row's own levels. Points lie evenly in the asinh of that, so ever wider apart."""

    def __init__(self, design: Design, count: Array) -> None:
        self.design, self.count = design, count
        columns = design.matrix
        if design.sigma_matrix is not None:
            columns = np.hstack([columns, design.sigma_matrix])
        self.numeric = ~np.isin(columns, (0, 1)).all(axis=0) & (np.ptp(columns, axis=0) > _ROUNDING)
        weighted = columns * np.sqrt(count / count.sum())[:, None]
        levels, values = weighted[:, ~self.numeric], weighted[:, self.numeric]
        self.means = np.linalg.lstsq(levels, values)[0] if values.size else values[:0]
        rest = values - levels @ self.means if values.size else values
        self.deviations = np.linalg.norm(rest, axis=0)
        _, sizes, axes = np.linalg.svd(rest / self.deviations, full_matrices=False)
        self.axes = (sizes[:, None] * axes)[sizes > _ROUNDING]

    def corners(self, estimand: Estimand, spacing: float) -> list[tuple[float, Estimand]]:
        """The points around its condition, with their weights; or else only itself."""
        at_a_condition = not (estimand.has(Trait.CONTRAST) or estimand.versus or estimand.is_shape)
        if not (0 < len(self.axes) <= _MOST_AXES and at_a_condition):
            return [(1.0, estimand)]
        row = np.array([*estimand.row, *estimand.sigma_row])
        centre = row[~self.numeric] @ self.means
        gap = (row[self.numeric] - centre) / self.deviations
        place = np.linalg.lstsq(self.axes.T, gap)[0]
        on_lattice = np.allclose(place @ self.axes, gap, _ROUNDING, _ROUNDING)
        if not on_lattice or self.count[estimand.is_at(self.design)].sum() >= _GROUP:
            return [(1.0, estimand)]
        found = []
        if estimand.is_equivariant:  # an offset only shifts its value
            estimand = replace(estimand, offset=0.0)
        for weight, point in _simplex(np.arcsinh(place) / spacing):
            row[self.numeric] = centre + np.sinh(point * spacing) @ self.axes * self.deviations
            of_mu, of_sigma = (tuple(each.tolist()) for each in np.split(row, [len(estimand.row)]))
            found.append((weight, replace(estimand, row=of_mu, sigma_row=of_sigma)))
        return found


def _simplex(position: Array) -> list[tuple[float, Array]]:
    """The fewest whole-numbered points whose weighted mean it is (Freudenthal's triangulation)."""
    point = np.floor(position)
    order = np.argsort(point - position, kind="stable")
    weights = -np.diff([1.0, *(position - point)[order], 0.0])
    steps = np.vstack([0 * point, np.cumsum(np.eye(len(point))[order], axis=0)])
    return [(float(w), point + step) for w, step in zip(weights, steps, strict=True) if w > 0]
