"""PyMC and ArviZ, which take seconds to load. Import this module on first use only."""

import warnings

with warnings.catch_warnings(action="ignore", category=FutureWarning):  # ArviZ 0.x announces 1.x
    import arviz as az
    import pymc as pm
    import pytensor.tensor as pt

__all__ = ["az", "pm", "pt"]
