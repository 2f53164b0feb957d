"""The posterior of `with_further.py` as a PyTensor graph, along the same ridge."""

from functools import cached_property
from typing import Any

from ...likelihood.posterior.libraries import pt
from ...model.families import Further
from .graph import Graph
from .with_further import point_from


class FurtherGraph(Graph):
    """Its one free variable, `standard`, has the further parameter first."""

    @cached_property
    def _axis(self) -> tuple[Any, Any]:
        """x, with its log slope. Each cell is crossed in a smooth step that is as long as the cell
        is likely, so that the sampler meets no valley between two peaks."""
        nodes, widths = self.data("nodes"), self.data("cell_widths")
        place = (self.free["standard"][0] - self.data("cell_middles")) / widths
        log_slopes = -pt.softplus(place) - pt.softplus(-place) - pt.log(widths)
        slope = log_slopes.max() + pt.log(pt.exp(log_slopes - log_slopes.max()).sum())
        return nodes[0] + (nodes[1] - nodes[0]) * pt.sigmoid(place).sum(), slope

    @property
    def _x(self) -> Any:
        return self._axis[0]

    @cached_property
    def further(self) -> Any:
        if self.form.family.further is Further.CURE:
            return -pt.softplus(-self._x)
        return self.data("first_time") * pt.sigmoid(self._x)

    @cached_property
    def _point(self) -> tuple[Any, Any, Any]:
        nodes, width = self.data("nodes"), self.form.shape_axes + self.form.coefficients
        distance = pt.abs(self._x - nodes) / (nodes[1] - nodes[0])
        weights = pt.maximum(1 - distance, 0)
        centre, factor = (
            (self.data(f"ridge_{n}") * weights).sum(axis=-1) for n in ("centre", "factor")
        )
        noise = [self.free["standard"][1 + place] for place in range(width)]
        return point_from(centre, factor, noise, self.form.shape_axes, pt)

    @cached_property
    def log_shape(self) -> Any:
        return -pt.stack(self._point[0]) if self._point[0] else self.data("log_shape_centre")

    @cached_property
    def location(self) -> Any:
        return pt.stack(self._point[1])

    @cached_property
    def log_priors(self) -> dict[str, Any]:
        data, further = self.data, -pt.softplus(self._x)
        if self.form.family.further is Further.THRESHOLD:
            beyond = pt.maximum(pt.exp(data("log_time")) - self.further, 1e-100)
            further -= (
                pt.softplus(-self._x)
                + (data("exact") * pt.log1p((data("gap") / beyond) ** 2)).sum() / 2
            )
        location, shape = (
            self.location - data("prior_mean"),
            self.log_shape - data("log_shape_mean"),
        )
        return {
            "location_prior": -(data("prior_precision") * location**2).sum() / 2,
            "shape_prior": -(data("log_shape_precision") * shape**2).sum() / 2,
            "further_prior": further,
            "jacobian": self._point[2] + self._axis[1],
        }
