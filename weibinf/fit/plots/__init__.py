"""The numbers behind Fit.plot(). Each kind is a function of what was asked and an Axes."""

from .contour import contour_plot
from .lines import forecast_plot, shape_plot
from .posterior import predictive_plot, prior_plot
from .probability import probability_plot

PLOTS = {
    "probability": probability_plot,
    "contour": contour_plot,
    "shape": shape_plot,
    "forecast": forecast_plot,
    "prior": prior_plot,
    "predictive": predictive_plot,
}
