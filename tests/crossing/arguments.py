"""From a choice of rows to the arguments that a user would type."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import weibinf as wi

from . import rows


@dataclass(frozen=True)
class Wording:
    """Ways to put the same question, whose answers are tied to each other."""

    level: float = 0.9
    unit: float = 1.0
    shuffled: bool = False
    nudged: bool = False  # with each time moved by a millionth or less
    quantile: str = "B10"


class Arguments:
    def __init__(self, case, seed, wording):
        self.case, self.seed, self.wording = case, seed, wording
        self.level, self.unit = wording.level, wording.unit
        self.data, self.term = case.row("data"), case.row("term")
        self.side = case.row("side")
        # What 1 in log life stands for. On untransformed time it has the data's unit.
        self.y_unit = 1000 * self.unit if case["family"] in rows.ON_TIME else 1.0
        self.newdata = self._condition(self.term.newdata)

    def _condition(self, values):
        if self.case["shape"] == "terms":
            values = {"x": [0.5]} | (values or {})
        if values and "known" in values:
            values = values | {"known": [values["known"][0] * self.y_unit]}
        return values

    @cached_property
    def table(self):
        table = self.data.table(np.random.default_rng(self.seed))
        # Two modes that alternate within each group, for `competing`.
        modes = np.array(["wear", "crack"])[np.arange(len(table)) // 2 % 2]
        table["mode"] = np.where(table.status == 1, modes, "suspended")
        times = table.columns.intersection(rows.TIME_COLUMNS)
        table[times] *= self.unit * (1 + 1e-6 * self.wording.nudged * np.sin(table[times] / 7))
        table["known"] *= self.y_unit
        if self.wording.shuffled:
            return table.sample(frac=1, random_state=self.seed).reset_index(drop=True)
        return table

    @property
    def weights(self):
        return "weight" if "weight" in self.table else None

    def formula(self, event="status", right=None):
        return f"{self.data.response.format(event=event)} ~ {right or self.term.formula}"

    @property
    def prior(self):
        parts = {}
        for name in self.case["prior"].split("+"):
            parts |= rows.PRIORS[name](self)
        if list(parts) == ["name"]:
            return parts["name"]
        return wi.Prior(**parts) if parts else None

    @property
    def model(self):
        shape = self.case.row("shape")
        if self.case["shape"] in ("assumed", "range"):
            shape = np.divide(shape, self.y_unit).tolist()
        model = {"dist": self.case.row("family"), "shape": shape, "prior": self.prior}
        return model | self.case.row("third")

    @property
    def test(self):
        """How the test was run, as far as the case says so."""
        plan = self.case.row("plan")(self.data, self.table, self.unit)
        period = self.case.row("checked_every")
        said = {"plan": plan, "checked_every": period and period * self.unit}
        said["subset"] = self.case.row("subset")
        return {name: value for name, value in said.items() if value is not None}

    @cached_property
    def fit(self):
        options = self.model | self.test | {"entry": self.data.entry}
        return wi.survreg(self.formula(), self.table, self.weights, **options)

    @property
    def target(self):
        target = self.case.row("target")
        times = [time * self.unit for time in target.times]
        text = self.wording.quantile if self.case["target"] == "quantile" else target.text
        return text.format(*times, coefficient=next(iter(self.term.coef), "gB"))

    @property
    def scale(self):
        """What the target, or its ratio, is multiplied by in this unit of time."""
        power = self.case.row("target").power
        if self.case["family"] in rows.ON_TIME:
            power += {"shape": -1, "coefficient": 1}.get(self.case["target"], 0)
        return 1.0 if self.case.row("versus") else self.unit**power

    @property
    def required(self):
        return 0.5 if self.case.row("versus") else self.case.row("target").required * self.scale

    @property
    def requirement(self):
        return f"{self.target} >= {self.required!r}"

    @property
    def named_method(self):
        method = self.case.row("method")
        return wi.method(method.name, **method.options, **method.effort)

    @property
    def method(self):
        if self.case["method"] == "auto" and self.term.batches:
            return "bayes-quad"  # the same posterior without PyMC; "auto-in-full" runs PyMC
        return self.named_method

    @property
    def system_method(self):
        method = self.case.row("method")
        if method.bayesian:  # a system has one Bayesian method, which runs no chains
            return wi.method("bayes", **method.options)
        if self.case["method"] == "auto":  # each replicate holds a simulation of its own
            return wi.method("auto", replicates=100)
        return self.named_method

    @property
    def question(self):
        versus = self._condition(self.term.versus or rows.AT_A) if self.case.row("versus") else None
        return {
            "level": self.level,
            "newdata": self.newdata,
            "versus": versus,
            "families": self.case.row("families"),
        }
