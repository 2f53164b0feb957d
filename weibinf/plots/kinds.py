"""The kinds of Fit.plot(). Each is a function of what was asked and an Axes."""

from collections.abc import Callable
from typing import Any

from .call import PlotCall
from .confidence import confidence_plot
from .contour import contour_plot
from .lines import forecast_plot, shape_plot
from .posterior import predictive_plot, prior_plot
from .probability import groups_plot, probability_plot, residual_paper
from .regression import life_stress_plot, residuals_plot

PLOTS: dict[str, Callable[[PlotCall, Any], Any]] = {
    "probability": probability_plot,
    "groups": groups_plot,
    "life-stress": life_stress_plot,
    "residuals": residuals_plot,
    "residual-probability": residual_paper,
    "contour": contour_plot,
    "confidence": confidence_plot,
    "shape": shape_plot,
    "forecast": forecast_plot,
    "prior": prior_plot,
    "predictive": predictive_plot,
}
