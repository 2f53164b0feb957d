# %% [markdown]
# # Is B better than A, and how many will fail?
#
# A maker of bearings compares two steels on the test rig, and then forecasts the failures among
# the bearings in service. All data here are generated, so the truth is known.
#
# ## Two steels in sudden-death tests
#
# Each rig runs four bearings until the first one fails. Each steel gets eight such runs. In truth
# both have a shape of 1.5, and B lasts 2.5 times as long as A.

# %%
import numpy as np
import pandas as pd

import weibinf as wi

rng = np.random.default_rng(1)
runs = pd.DataFrame(
    {"steel": steel, "hours": (scale * rng.weibull(1.5, 4)).min().round(1)}
    for steel, scale in (("A", 1000), ("B", 2500))
    for _ in range(8)
)
rigs = pd.concat([runs.assign(failed=1, count=1), runs.assign(failed=0, count=3)])
steels = wi.survreg("Surv(hours, failed) ~ steel", rigs, weights="count")
steels

# %% [markdown]
# The plan was inferred from the table: each steel's runs stop at failures. With a common shape
# every life has the same ratio, and on such a plan the default's bound on it is exact.

# %%
B_TO_A = {"newdata": {"steel": ["B"]}, "versus": {"steel": ["A"]}}
wi.report(steels.compare("L10", ["fisher", "lr", "boot-percentile", "pivotal"], **B_TO_A))

# %% [markdown]
# "B lasts at least 1.5 times as long as A" is a requirement like any other. It is true here, but
# these 16 failures do not show it.

# %%
wi.report(steels.demonstrate("L10 >= 1.5", **B_TO_A))

# %% [markdown]
# That verdict assumes one shape. `strata()` gives each steel its own. The interval on the ratio of
# the shapes shows how little 16 failures say of them, and the bound on L10 pays for the doubt.

# %%
apart = wi.survreg("Surv(hours, failed) ~ steel + strata(steel)", rigs, weights="count")
wi.report(apart.bounds(["shape", "L10"], level=0.8, side="two-sided", **B_TO_A))

# %% [markdown]
# A machine holds four bearings. A prediction bound says when the first of those will fail, which
# is a statement about one machine and not about the steel.

# %%
wi.report(steels.bounds("next(4)", level=0.9, newdata={"steel": ["A", "B"]}))

# %% [markdown]
# ## The fleet
#
# 1,500 bearings went into service over two years, under a lighter load than the rig's. Their ages
# run from 100 to 2,400 hours, and few have failed.

# %%
age = np.repeat(np.arange(100, 2401, 100), 63)[:1500]
life = 40_000 * rng.weibull(1.5, len(age))
service = pd.DataFrame({"hours": np.minimum(life, age).round(1), "failed": life < age})
fleet = wi.survreg("Surv(hours, failed) ~ 1", service)
fleet

# %% [markdown]
# How many spares does the next 1,000 hours take? The usual answer puts the estimates into the
# binomial law, as if they were true. It holds far less often than it says.

# %%
wi.report(fleet.compare("failures(1000)", ["plug-in", "fisher", "auto"], side="upper", trials=1000))

# %%
ax = fleet.plot("forecast", target="failures(1000)", level=0.8, unit="hours")

# %% [markdown]
# The generated lives tell what would really have happened.

# %%
int(((life >= age) & (life < age + 1000)).sum())

# %% [markdown]
# ## The next test
#
# How many bearings of steel B, run for 1,500 hours, would put the 90% bound on L10 within a factor
# of 1.5 of the truth?

# %%
wi.report(wi.plan_precision("L10", 1.5, truth=wi.Weibull(1.5, 2500), time=1500))
