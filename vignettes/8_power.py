# %% [markdown]
# # Which paradigm accepts a good part most often?
#
# A bound that keeps its level protects the customer. The producer wants to know something else: how
# often will a good part pass? This vignette asks that of the tests behind
# [the brake part](1_brake.md) and [the bearings](2_bearings.md).
#
# ## The brake's test
#
# Seven parts run until six have failed, and must show B1 ≥ 750,000 cycles with 90% confidence. The
# truths have a shape of 30, about the fitted one, and range from a poor B1 to a very good one.

# %%
import math

import pandas as pd

import weibinf as wi


def weibull(shape, life, p):
    """The Weibull of this shape whose p-quantile is `life`."""
    return wi.Weibull(shape, life / (-math.log1p(-p)) ** (1 / shape))


BRAKE = {"plan": wi.TypeII(7, 6), "target": "B1 >= 750,000", "level": 0.90}
truths = [weibull(30, 1000 * b1, 0.01) for b1 in (700, 750, 800, 850, 900, 950, 1000)]
methods = ["rrx", "fisher", "lr", "r-star", "conditional", "boot-t", "bayes-quad"]
ax = wi.coverage(**BRAKE, methods=methods, truth=truths).plot("power", unit="cycles")

# %% [markdown]
# `rrx` and `fisher` seem the most powerful. But they also pass a part that only just meets the
# requirement in 30% of tests or more, where they promise 10%. `calibrate=True` runs each method at
# the nominal level that really gives 10%.

# %%
study = wi.coverage(**BRAKE, methods=methods, truth=truths, calibrate=True)
ax = study.plot("power", unit="cycles")

# %%
good = study.table[study.table.true_value.round() == 850_000]
wi.report(good[["method", "nominal_level", "accepted", "accepted_se"]])

# %% [markdown]
# At equal real coverage no paradigm wins. The likelihood, pivotal, bootstrap and Bayesian bounds
# lie on one curve, since they all rank the tests in nearly the same order. Only rank regression
# loses power, because its line is a poorer summary of the data. So choose a method for needing no
# calibration. `conditional`, `boot-t`, `r-star` and the posterior are at 0.90 already, within
# simulation error.
#
# ## What an assumption buys, and what it risks
#
# Power comes from knowing more. The four analysts below estimate the shape, assume it, assume a
# range for it, or give it a prior. Their belief is right if the true shape is 30, and wrong if it
# is 15 or 45.


# %%
def chances(test, analysts, truths, trials):
    """The chance of acceptance, with a row for each analyst and a column for each truth."""
    rows = {
        name: wi.coverage(**test, **beliefs, truth=list(truths.values()), trials=trials)
        for name, beliefs in analysts.items()
    }
    table = pd.DataFrame({name: each.table.accepted for name, each in rows.items()}).T
    return wi.report(table.set_axis(truths, axis=1).round(2).reset_index(names="analyst"))


analysts = {
    "shape estimated": {},
    "shape 30": {"shape": 30},
    "shape 20 to 45": {"shape": (20, 45)},
    "prior, 20 to 45": {"methods": "bayes-quad", "prior": wi.Prior(shape=(20, 45))},
}
shapes = (15, 30, 45)

# %% [markdown]
# This is how often they accept a good part, with a B1 of 850,000:

# %%
chances(BRAKE, analysts, {f"true shape {b}": weibull(b, 850_000, 0.01) for b in shapes}, 4000)

# %% [markdown]
# And this is how often they accept a bad one, with a B1 of 700,000:

# %%
chances(BRAKE, analysts, {f"true shape {b}": weibull(b, 700_000, 0.01) for b in shapes}, 4000)

# %% [markdown]
# A right belief about the shape buys far more than any choice of method: the good part passes
# nearly always, and not half of the time. But B1 lies well below the failures, so a shape that is
# believed too steep carries the bound upwards. With a true shape of 15, the assumed shape then
# passes the bad part in nearly every test. A range or a prior that misses the truth only softens
# that. A range has a price of its own: it judges every part by its flattest shape, and so rejects
# good parts whose shape is steep.
#
# ## The bearings' test
#
# Six bearings run for 300 hours, and must show L10 ≥ 100 hours with 95% confidence. The shape is
# assumed to be 1.5, and is so in truth.

# %%
BEARINGS = {"plan": wi.TypeI(6, 300), "target": "L10 >= 100", "level": 0.95}
truths = [weibull(1.5, l10, 0.10) for l10 in (70, 100, 140, 200, 280, 400, 800, 1600)]
methods = ["nelson", "lr", "bayes-quad", "fisher", "r-star", "beta-product"]
study = wi.coverage(**BEARINGS, methods=methods, shape=1.5, truth=truths, calibrate=True)
ax = study.plot("power", unit="hours")

# %% [markdown]
# Here the test is passed by having no failure, or at most one very late. Nelson's bound, the
# likelihood ratio and the posterior again share one curve. `fisher` and `r-star` need an MLE. They
# have no bound for the best outcome, and so hardly ever accept a very good bearing. Without a
# family, six units can show nothing of L10.
#
# The analysts now believe in a shape near 1.5. The last one also has a prior on L10, which puts
# 97.5% on meeting the requirement. A good bearing has an L10 of 400 hours:

# %%
analysts = {
    "shape estimated": {},
    "shape 1.5": {"shape": 1.5},
    "shape 1 to 2.5": {"shape": (1, 2.5)},
    "prior on the shape": {"methods": "bayes-quad", "prior": wi.Prior(shape=(1, 3))},
    "and on L10": {"methods": "bayes-quad", "prior": wi.Prior(shape=(1, 3), life=(100, 5000))},
}
shapes = (1, 1.5, 2.5)
chances(BEARINGS, analysts, {f"true shape {b}": weibull(b, 400, 0.10) for b in shapes}, 2000)

# %% [markdown]
# And one that only just meets the requirement should pass in at most 5% of tests:

# %%
chances(BEARINGS, analysts, {f"true shape {b}": weibull(b, 100, 0.10) for b in shapes}, 2000)

# %% [markdown]
# Without a belief about the shape this test is worthless: a good bearing passes no more often than
# a marginal one. The range does no better, as the test is too short for a shape of 1. An assumed
# shape makes it useful, and triples the customer's risk if the true shape is 1. The prior on L10
# passes nearly every good bearing, but also a third of the marginal ones when the shape is as
# believed. Its power is the prior's own verdict, which six units cannot overturn.
#
# ## Maximum likelihood against rank regression
#
# `fisher` has the MLE as its estimate, and `rrx` and `rry` the two regression lines. These tests
# stop when half of the units have failed.

# %%
plans = [wi.TypeII(n, n // 2) for n in (6, 12, 24, 48)]
study = wi.coverage(plans, ["shape", "B1"], ["fisher", "rrx", "rry"])
ax = study.plot("estimates")

# %% [markdown]
# Each side of this old argument is right about something. The MLE is biased: it makes the shape too
# steep and B1 too long, which is the dangerous direction. Rank regression is nearly unbiased for
# the shape, and with 3 failures also has the smaller error there. For B1 it errs on the short side,
# and its root mean square error is larger than the MLE's at every size. From about 12 failures the
# MLE has the smaller error for both.
