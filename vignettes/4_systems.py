# %% [markdown]
# # Systems: a bound from component tests
#
# J. W. Johnston Jr. (thesis AFIT/GOR/OS/80D-5, 1980) built four systems from five Weibull
# components, and bounded their reliability at a mission time of 100.

# %%
import numpy as np
import pandas as pd

import weibinf as wi

PARAMETERS = {1: (2, 250), 2: (3, 210), 3: (2, 300), 4: (3.5, 150), 5: (2.5, 250)}
TEXTS = ["1 & 2 & 3", "1 & (2 | 3)", "1 | 2 | 3", "1 & (2 | 5 & (3 | 4))"]
systems = dict(enumerate(map(wi.System, TEXTS), 1))
true = {name: np.exp(-((100 / scale) ** shape)) for name, (shape, scale) in PARAMETERS.items()}
reliability = [each.reliability(true) for each in systems.values()]
wi.report(pd.DataFrame({"system": systems.keys(), "structure": TEXTS, "R(100)": reliability}))

# %% [markdown]
# ## One set of tests
#
# Ten units of each component run to failure. `limiting` names the component that holds the bound
# back most, and so the one to improve or to test further.

# %%
rng = np.random.default_rng(0)
fits = {
    name: wi.survreg("Surv(time) ~ 1", {"time": scale * rng.weibull(shape, 10)})
    for name, (shape, scale) in PARAMETERS.items()
}
methods = ["double-monte-carlo", "univariate", "bivariate", "pivotal", "auto"]
wi.report(pd.concat(systems[2].bounds(fits, "R(100)", each, level=0.9) for each in methods))

# %% [markdown]
# ## How often they hold
#
# Johnston's double Monte Carlo method falls short on every system, and most on the parallel one.
# Pivotal draws are exact for one component, but not once they are combined: they are too cautious
# in series and too bold in parallel. `auto` calibrates them.
#
# `auto` simulates within each trial, so it gets fewer trials here.

# %%
truth = {name: wi.Weibull(*each) for name, each in PARAMETERS.items()}


def study(number, method, trials, level=0.9):
    options = {"system": systems[number], "truth": truth, "level": level, "trials": trials}
    return wi.coverage(wi.Complete(10), "R(100)", method, **options)


runs = [("double-monte-carlo", 2000), ("pivotal", 2000), ("auto", 500)]
ours = pd.concat(study(k, *run).table.assign(system=k) for k in systems for run in runs)
published = pd.read_csv("../tests/reference/system_coverage.csv").query("n == 10")
ours = ours.merge(published, how="left")
wi.report(ours[["system", "method", "published", "coverage", "mc_se"]])

# %%
ax = study(3, methods[:4], 2000, level=[0.8, 0.9, 0.95, 0.99]).plot()

# %% [markdown]
# ## A component that never failed
#
# With an assumed shape, a test without failures still takes part. Passing one fit under two names
# means two units of one kind, which share that test's uncertainty.

# %%
seal = wi.survreg("Surv(time, status) ~ 1", {"time": [400] * 8, "status": 0}, shape=2)
pump = wi.System("inlet & outlet & 2 of (a, b, c)")
parts = {"inlet": seal, "outlet": seal, "a": fits[3], "b": fits[3], "c": fits[3]}
wi.report(pump.bounds(parts, ["R(100)", "B10"], level=0.9))
