"""The model to try where a check fails."""

from dataclasses import dataclass, replace

import numpy as np

from ...formula.dataset import Dataset
from ...formula.predictors import independent_columns
from ...methods.misfit.p_values import Check, Checker
from ...methods.problem import Problem
from ...model.arrays import Array, quiet
from ...model.errors import DataError
from ...model.families import Further
from ...model.model import Model
from ...model.targets import Estimand, Trait
from ...plans.inference import infer_plan
from ...tables.files.headers import quote
from ...tables.files.tables import is_numeric
from .rivals import rivals_of

_CLEARLY = 2.0  # lower in the AIC
_ON_THE_LINE = 0.05  # the p-value above which the milder stresses lie on one


@dataclass(frozen=True, eq=False)
class Alternative:
    model: Model
    option: str  # as it is written in the call
    gain: float = np.nan  # by how much its AIC is lower
    method: str = ""  # one that needs no family, in place of another model
    kept: Array | None = None  # of the rows that were used, if it leaves some out

    @quiet()
    def serves(self, problem: Problem, estimand: Estimand) -> bool:
        """Stresses that were left out still tell against a claim at or beyond them."""
        if self.kept is None:
            return True
        if estimand.has(Trait.CONTRAST) or not estimand.has(Trait.RISES_WITH_LIFE):
            return False
        coef = problem.likelihood.maximum.at.coef
        harshest = problem.samples.full_design.location(coef)[self.kept].min()
        return bool(estimand.row @ coef[:, 0] + estimand.offset >= harshest - 1e-9)


@quiet()
def model_to_try(problem: Problem, check: Check, dataset: Dataset) -> Alternative | None:
    model, has_batches = problem.model, dataset.samples.has_batches
    if check is Check.SHAPE:
        option = f"dist={model.family.name!r}" if model.family.fixed_shape else "shape=None"
        return Alternative(model.with_shape(None), option)
    if check is Check.COMMON_SHAPE:
        written = f"~ {(terms := dataset.predictors.main_terms)}"
        varying = replace(model, shape_terms=written)
        return Alternative(varying, f"shape={written!r}") if terms else None
    if has_batches:
        furthers = {}
    elif check is Check.LINE:
        return _without_the_harshest(problem, dataset)
    else:
        furthers = {each: _with(problem, each) for each in Further}
    suggested = furthers.get(Further.CURE) if check is Check.LEVELLING else None
    if check is Check.FAMILY:
        others = [each for each in furthers.values() if each]
        for dist, (gap, _) in rivals_of(problem).items():
            others.append(Alternative(model.in_family(dist), f"dist={dist!r}", -gap))
        better = (each for each in others if each.gain > _CLEARLY)
        suggested = max(better, key=lambda each: each.gain, default=None)
    if suggested is None and problem.samples.plain:
        return Alternative(model, "the method 'beta-product'", method="beta-product")
    return suggested


def _with(problem: Problem, further: Further) -> Alternative | None:
    """None if the model cannot take it."""
    if problem.model.further or (further is Further.CURE and not problem.samples.suspended.any()):
        return None
    try:
        model = problem.model.with_further(further)
        model.check_design(problem.samples.design)
    except DataError:
        return None
    gain = problem.with_model(model).likelihood.height[0] - problem.likelihood.height[0]
    return Alternative(model, f"{further}=True", 2 * float(gain) - 2) if np.isfinite(gain) else None


def _without_the_harshest(problem: Problem, dataset: Dataset) -> Alternative | None:
    """Another mode often takes over at the top of one stress. The rest have to show a line."""
    if dataset.covariates.shape[1] != 1 or not is_numeric(stress := dataset.covariates.iloc[:, 0]):
        return None
    design = problem.samples.full_design
    value = stress.tolist()[design.location(problem.likelihood.maximum.at.coef).argmin()]
    kept = (stress != value).to_numpy(dtype=bool)
    if design.strata > 1 or not independent_columns(design.matrix[kept])[0].all():
        return None
    samples = problem.samples.take_rows(kept)
    results = Checker(replace(problem, samples=samples, plan=infer_plan(samples))).results()
    if not any(each.check is Check.LINE and each.p_value > _ON_THE_LINE for each in results):
        return None
    condition = f"{quote(str(stress.name))} != {value!r}"
    condition = f"({dataset.subset}) & {condition}" if dataset.subset else condition
    return Alternative(problem.model, f"subset={condition!r}", kept=kept)
