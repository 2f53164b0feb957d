# %% [markdown]
# # From an engineer's prior to a decision
#
# A redesigned pump seal must reach a B10 of 400 hours, with 90% confidence. Only 12 can be tested,
# for 900 hours. The old design was tested at length, and its engineer expects the same failure
# mode. All data here are generated.

# %%
import numpy as np
import pandas as pd

import weibinf as wi

FORMULA = "Surv(time, status) ~ 1"
rng = np.random.default_rng(11)


def stopped(lives, hours):
    return pd.DataFrame({"time": np.minimum(lives, hours).round(1), "status": lives < hours})


old = wi.survreg(FORMULA, stopped(900 * rng.weibull(2.5, 40), 1200))
test = stopped(1500 * rng.weibull(2.5, 12), 900)

# %% [markdown]
# ## The prior
#
# The shape follows the failure mode, so it is carried over from the old test, with half of that
# test's information given up. Life is what the redesign changed. The engineer is 95% sure that its
# B10 lies between 250 and 1,500 hours.

# %%
prior = wi.Prior(shape=wi.Prior.from_fit(old, discount=0.5).shape, life=(250, 1500), p=0.10)
fit = wi.survreg(FORMULA, test, prior=prior)
prior

# %% [markdown]
# ## Check 1: does it say what the engineer means?
#
# People judge outcomes better than parameters. This is how many of the 12 seals fail in tests that
# are drawn from the prior. The engineer should find neither end absurd.

# %%
draws = fit.posterior(prior_predictive=True)
failures = draws.prior_predictive["status"].sum("unit")
dict(zip(["5%", "50%", "95%"], np.quantile(failures, [0.05, 0.5, 0.95]).tolist(), strict=True))

# %% [markdown]
# ## Check 2: do the data contradict it?

# %%
wi.report(fit.check())

# %%
ax = fit.plot("prior", target="B10", requirement=400, unit="hours")

# %% [markdown]
# They do not. A supplier's claim of 2,000 to 4,000 hours would fail this check, and every Bayesian
# bound under it would carry a warning:

# %%
hopeful = wi.survreg(FORMULA, test, prior=wi.Prior(shape=prior.shape, life=(2000, 4000)))
wi.report(hopeful.check().query("check == 'prior'"))

# %% [markdown]
# ## Check 3: could the posterior have given these data?
#
# Each thin line is the same test, run again at a draw from the posterior.

# %%
ax = fit.plot("predictive", unit="hours")

# %% [markdown]
# ## Check 4: how much of the bound is the prior?
#
# `matching` is the noninformative prior that keeps its level best, and `auto` uses no prior.

# %%
methods = ["auto", wi.method("bayes-quad", prior="matching"), "bayes"]
wi.report(fit.compare("B10", methods))

# %% [markdown]
# Nearly all of it. The `matching` row still has the prior on the shape, and that alone triples the
# bound. Coverage is simulated at the MLE, whose shape of 1.5 lies just below the prior's range. If
# that were the truth, both Bayesian bounds would usually be too high, and 5 failures cannot rule it
# out. The next table varies the shape and the prior.

# %%
wi.report(fit.sensitivity("B10", level=0.90, priors=[prior, "matching"], shapes=[None, 1.5, 4]))

# %% [markdown]
# ## The decision

# %%
wi.report(fit.demonstrate("B10 >= 400", "bayes", level=0.90))

# %% [markdown]
# The requirement is not demonstrated, even with the engineer's prior. Only a shape well above the
# old design's would carry it, so the seal needs a longer test.
#
# ## If the seals come in lots
#
# The 12 seals came from one lot of rubber, so the verdict is about that lot. Suppose that 5 lots of
# 6 are tested later. `(1 | lot)` gives each lot a level of its own, and bounds the B10 of a lot
# that is yet to be made.

# %%
lots = np.repeat(list("ABCDE"), 6)
lives = 1500 * np.exp(rng.normal(0, 0.4, 5)).repeat(6) * rng.weibull(2.5, 30)
production = stopped(lives, 2500).assign(lot=lots)
by_lot = wi.survreg("Surv(time, status) ~ (1 | lot)", production)
by_lot

# %%
wi.report(by_lot.bounds("B10", "bayes-quad", level=0.90, newdata={"lot": ["A", "next"]}))

# %% [markdown]
# Taken as one sample, the same data give a higher bound. It does not
# [keep its level](../../docs/validation/bayesian.md#batches) for a new lot.

# %%
wi.report(wi.survreg(FORMULA, production.drop(columns="lot")).bounds("B10", level=0.90))
