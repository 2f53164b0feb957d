# %% [markdown]
# # Which bound should I use?
#
# Use the default, `auto`. This vignette shows why: it reproduces two published coverage studies,
# and extends them to the other paradigms.
#
# ## The B1 study
#
# A US military master's thesis, whose author we do not know, measured lower bounds on B1 in
# failure-censored tests, with 1,000 trials each. Here are some of its figures beside ours.

# %%
import numpy as np
import pandas as pd

import weibinf as wi

FORMULA = "Surv(time, status) ~ 1"
published = pd.read_csv("../tests/reference/b1_coverage.csv").query("level == 0.9")
ours = pd.concat(
    wi.coverage(wi.TypeII(n, r), "B1", ["fisher", "rrx", "rrx-mle"], level=0.9, trials=50_000)
    .table[["method", "coverage"]]
    .assign(n=n, failures=r)
    for n, r in [(6, 3), (12, 6), (6, 6), (12, 12)]
)
wi.report(published.merge(ours)[["n", "failures", "method", "published", "coverage"]])

# %% [markdown]
# The censored rows agree. For complete samples the published `fisher` and `rrx-mle` figures are
# too high, through [a slip in the study's loop](../../docs/differences.md#the-published-studies).
#
# ## A method of one's own
#
# Any object with a `name` and a `bound` method runs wherever a built-in method does. This one
# imitates the slip, and so recovers the published figure.


# %%
class BackwardsLoop:
    name = "fisher, with the slip"

    def bound(self, sample, target, level, side):
        time = np.append(sample.time, sample.time[-1])
        status = np.append(sample.status[:-1], [0, 0])
        fit = wi.survreg(FORMULA, {"time": time, "status": status})
        return fit.bounds(target, "fisher", level=level, side=side)[side].item()


study = wi.coverage(wi.Complete(6), "B1", ["fisher", BackwardsLoop()], level=0.9, trials=2000)
wi.report(study.table[["method", "coverage", "mc_se"]])

# %% [markdown]
# ## All paradigms, with 3 failures of 6

# %%
methods = ["fisher", "lr", "rrx-mle", "boot-percentile", "boot-t", "beta-product", "bayes-quad"]
study = wi.coverage(wi.TypeII(6, 3), "B1", methods, level=[0.6, 0.7, 0.8, 0.9, 0.95, 0.99])
ax = study.plot("nominal")

# %% [markdown]
# The studentised bootstrap and the flat-prior posterior lie on the diagonal. The nonparametric
# bound always holds, but only because six units say nothing of B1 without a family: it is 0.
#
# The other methods buy nothing with their shortfall. At equal real coverage, all are about
# equally tight:

# %%
ax = study.plot("tightness")

# %% [markdown]
# ## Time-censored tests
#
# When a test stops at a time, no bound is exact, and some tests end without a failure. Here about
# three of 30 units are expected to fail. `defined` is the share of tests with a bound.

# %%
methods = ["auto", "fisher", "lr", "conditional", "boot-t", "km", "beta-product", "bayes-quad"]
wi.coverage(wi.TypeI(30, 325), "median", methods, level=0.9, truth=wi.Weibull(2, 1000))

# %% [markdown]
# ## The L10 study
#
# S. Jongerius (master's thesis, TU Eindhoven, 2022) assumed a shape and discarded tests without a
# failure. Her likelihood-ratio bounds are reproduced at the level that
# [they really have](../../docs/differences.md#the-published-studies).

# %%
published = pd.read_csv("../tests/reference/l10_coverage.csv")
published = published.query("true_shape == 1.39 and n == 100 and time == 400")
options = {"truth": wi.Weibull(1.39, 1283), "shape": 1.5, "min_failures": 1, "trials": 50_000}
study = wi.coverage(wi.TypeI(100, 400), "L10", published.method, level=[0.95, 0.975], **options)
columns = [
    "method",
    "level",
    "published_coverage",
    "coverage",
    "published_mean_bound",
    "mean_bound",
]
wi.report(published.merge(study.table)[columns])

# %% [markdown]
# ## Field data: track guides
#
# The B1 study also analysed the track guides of an amphibious vehicle. Most had not failed.
# It takes their times as exact, which `checked_every=0` says too.

# %%
guides = wi.survreg(FORMULA, wi.datasets.centerguide(), weights="count", checked_every=0)
wi.report(guides.compare("B1", ["rrx-mle", "fisher", "lr", "auto", "beta-product"], level=0.8))

# %% [markdown]
# Of [the study's figures](../../docs/differences.md#the-published-studies) for these data, its
# corrected bound at a nominal 93.8% is reproduced:

# %%
wi.report(guides.bounds("B1", "fisher", level=0.938))

# %%
ax = guides.plot(methods=["auto", "fisher"], unit="miles")

# %% [markdown]
# But the 23 failures share 5 mileages, which look like inspections, and without `checked_every`
# the default would allow for that. If each failure happened since the inspection before, the bound
# is lower:

# %%
checks = [2021, 2337, 2523, 2833, 3049]
inspected = wi.survreg(FORMULA, wi.datasets.centerguide(), weights="count", checked_every=checks)
wi.report(inspected.bounds("B1", level=0.8))
