# %% [markdown]
# # A brake part: is 750,000 cycles demonstrated?
#
# The requirement is that 99% of parts last 750,000 cycles: B1 ≥ 750,000, with 90% confidence.
# The test ran until all parts but one had failed. The data come from a US military master's
# thesis on the coverage of B1 bounds, whose author we do not know.

# %%
import pandas as pd

import weibinf as wi

REQUIRED = 750_000
fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
fit.summary()

# %% [markdown]
# R's "Scale" is the reciprocal of the Weibull shape, not the Weibull scale. The plan was inferred
# from the suspension that coincides with the last failure.
#
# ## Every paradigm, and what it really covers
#
# `compare` gives each method's bound. It then simulates this test thousands of times and counts
# how often that method's bound lies below the true B1.

# %%
table = fit.compare("B1", level=0.90)
wi.report(table)

# %%
ax = wi.plot_comparison(table, requirement=REQUIRED, unit="cycles")

# %% [markdown]
# The MLE of B1 exceeds the requirement, but no bound does. The higher a bound, the less often it
# holds. The methods that keep their level agree with each other, whatever their paradigm: on this
# plan the conditional bound and the flat-prior posterior are the same integral.
#
# ## Why they differ
#
# B1 lies far to the left of the data, so the bound hangs on the shape. With few failures the MLE
# overestimates the shape, and the likelihood is skewed towards flatter lines.

# %%
methods = ["conditional", "lr", "fisher"]
ax = fit.plot(methods=methods, target="B1", requirement=REQUIRED, unit="cycles")

# %%
ax = fit.plot("contour", unit="cycles")

# %% [markdown]
# Bootstrap refits repeat the MLE's bias, and so lie at steeper shapes. Posterior draws undo it.
# That is why the percentile bootstrap is the least reliable bound in the table, while the
# studentised bootstrap, which turns the refits around, is exact here.
#
# ## Calibration
#
# A method that falls short can be asked for a higher nominal level instead. The note gives the
# level that really covers 90%.

# %%
methods = ["rrx-mle", "fisher", "lr"]
wi.report(pd.concat(fit.bounds("B1", each, level=0.90, calibrate=True) for each in methods))

# %% [markdown]
# ## Is there a failure-free period?
#
# No part failed early, and the fitted shape is very steep. Both suggest a three-parameter
# Weibull, under which B1 could be much higher.

# %%
shifted = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake(), threshold=True)
wi.report(shifted.bounds(["threshold", "B1"], level=0.90))

# %% [markdown]
# The lower bound on the threshold is 0: so few failures cannot show that one exists, and the steep
# two-parameter fit explains them as well. A threshold needs a physical reason. Nor can these
# data tell families apart, though that choice moves the bound across the requirement:

# %%
families = wi.choose_family(fit, "B1")
wi.report(families[["dist", "aic", "moment_level", "method", "estimate", "lower"]])

# %% [markdown]
# ## The verdict

# %%
wi.report(fit.demonstrate("B1 >= 750,000", level=0.90))

# %% [markdown]
# `fit.report("brake.html", "B1 >= 750,000")` writes all of this as
# [one page to hand in](../../docs/report.md).
