# %% [markdown]
# # From a failed check to a verdict
#
# 600 circuit boards ran for 1,000 hours. The customer wants 90% confidence that at most 8% fail in
# five years, which is 43,800 hours. The data are generated: 5% of the boards have a flaw that ends
# them early, and the others do not fail.

# %%
import weibinf as wi

FORMULA, REQUIREMENT = "Surv(time, status) ~ 1", "F(43800) <= 0.08"
truth = wi.Weibull(shape=0.9, scale=120, defective=0.05)
boards = wi.simulate(wi.TypeI(600, 1000), truth, rng=3)

plain = wi.survreg(FORMULA, boards)
wi.report(plain.demonstrate(REQUIREMENT))

# %% [markdown]
# The Weibull fit rejects the boards, but its note says that the model fails its checks.

# %%
wi.report(plain.check())

# %%
ax = plain.plot(methods="auto", unit="hours")

# %% [markdown]
# The points bend away from the line. Failures came early and then stopped, while the line goes on
# rising. The check names the model to try: one in which only a share of the units can fail.

# %%
weak = wi.survreg(FORMULA, boards, defective=True)
weak.summary()

# %%
ax = weak.plot(methods="auto", unit="hours")

# %% [markdown]
# `anova` tests the new model against the plain one. The plain model lies at the edge of the other's
# range, so the p-value is simulated. The new model also has to pass its own check.

# %%
wi.report(plain.anova(weak))

# %%
wi.report(weak.check())

# %% [markdown]
# ## The verdict
#
# With the better model the boards are accepted. Nearly all that can fail have done so, and the
# bound on five years is all but the bound on the share itself.

# %%
wi.report(weak.demonstrate(REQUIREMENT))

# %%
wi.report(weak.bounds("defective", level=0.90, side="upper"))

# %% [markdown]
# That rests on the model's claim that sound boards never fail. A test of 1,000 hours cannot show it
# for five years, so wear-out needs evidence of its own.
#
# ## Had the test stopped early
#
# After 60 hours the failures had not levelled off. The data then cannot tell a few weak boards from
# a slow decline of all of them, and the default's upper bound on the share says so.

# %%
early = boards.assign(time=boards.time.clip(upper=60), status=boards.status * (boards.time <= 60))
unsure = wi.survreg(FORMULA, early, defective=True)
wi.report(unsure.bounds("defective", level=0.90, side="upper"))

# %% [markdown]
# [Models](../../docs/models.md) has the other ways out of a failed check: a shape that varies with
# the stress, a failure-free period, and families on untransformed time.
