# %% [markdown]
# # Coming from R: an accelerated test
#
# The data are simulated: insulation at three voltages from two suppliers, stopped at 1,500 hours.
# The question is B10 at the use voltage of 10 kV.

# %%
import warnings

import numpy as np
import pandas as pd

import weibinf as wi

rng = np.random.default_rng(3)
test = pd.DataFrame({"kv": np.repeat([20, 30, 40], 8), "supplier": ["A", "B"] * 12})
life = 9000 * (test.kv / 10) ** -2.0 * np.where(test.supplier == "B", 1.4, 1) * rng.weibull(2.5, 24)
test = test.assign(hours=np.minimum(life, 1500).round(), failed=life < 1500)

# %% [markdown]
# The formula is R's, in quotes.

# %%
fit = wi.survreg("Surv(hours, failed) ~ log(kv) + supplier", test)
fit.summary()

# %% [markdown]
# `p_chisq` is R's p-value. `p` is simulated, so that it keeps its level with few failures.

# %%
wi.report(fit.anova())

# %%
use = {"kv": [10], "supplier": ["A"]}
wi.report(fit.predict(use, type="quantile", p=0.1, se_fit=True))

# %% [markdown]
# R stops at that standard error, which gives the `fisher` bound. Here is what it is worth:

# %%
wi.report(fit.compare("B10", ["fisher", "lr", "auto"], newdata=use, trials=600))

# %% [markdown]
# Each group gets its own line on probability paper. A second plot shows how far the use condition
# lies from the data.

# %%
ax = fit.plot(unit="hours")

# %%
ax = fit.plot("life-stress", newdata=use, target="B10", side="lower", unit="hours")

# %%
ax = wi.survfit("Surv(hours, failed) ~ kv", test, level=0.8).plot(unit="hours")

# %% [markdown]
# ## Interval data
#
# Had the units been inspected only every 250 hours, each failure would be known to an interval.

# %%
found = np.ceil(test.hours / 250) * 250
checks = test.assign(low=found.where(~test.failed, found - 250), high=found.where(test.failed))
coarse = wi.survreg('Surv(low, high, type="interval2") ~ log(kv) + supplier', checks)
print(coarse.plan)
wi.report(coarse.bounds(["B10", "log(kv)"], level=0.9, newdata=use))

# %%
ax = wi.survfit('Surv(low, high, type="interval2") ~ kv', checks).plot(unit="hours")

# %% [markdown]
# ## The posterior, and ArviZ
#
# The same formula gives a PyMC model. One sampling run serves the bounds and `posterior()`.

# %%
wi.report(fit.bounds(["B10", "log(kv)"], "bayes", level=0.9, newdata=use))

# %%
with warnings.catch_warnings(action="ignore", category=FutureWarning):
    import arviz as az

posterior = fit.posterior()
summary = az.summary(posterior, var_names=["coef", "shape"])
print(summary[["mean", "sd", "ess_tail", "r_hat"]])

# %%
with warnings.catch_warnings(action="ignore"):
    print(az.loo(posterior))
