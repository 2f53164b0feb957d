"""The likelihood of a design in blocks, at a cost that follows its rows.

A target bears on one or two blocks. Their parameters join the shared ones in a small model, and the
kernel maximises over those of all the other blocks as it goes. If nothing is shared, it drops them.
"""

from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from ..model.arrays import ALL, Array, Pick, pick, quiet, spread
from ..model.blocks import BlockDesign
from ..model.families import Family
from ..model.model import Parameters
from ..model.samples import Design, Samples
from ..model.targets import Estimand
from .compiled.arrays import BLOCK, Blocks
from .compiled.likelihood import CompiledLikelihood
from .likelihood import Likelihood, Maximum, Profile
from .newton import FLAT


class _AmongBlocks(CompiledLikelihood):
    """The small model. Only the kernel knows of its blocks, so no search may leave the kernel."""

    blocks: Blocks
    whole: BlockDesign

    @property
    def _covariates(self) -> Design:
        return self.whole

    @quiet()
    def profile(self, estimand: Estimand, value: Array, start: Parameters | None = None) -> Profile:
        return self._whole_profile(estimand, spread(value, self.samples.trials), start)

    def _can_scan(self, estimand: Estimand) -> bool:
        return False

    def _slow_search(
        self, estimand: Estimand, value: Array, trials: Array, start: Parameters
    ) -> tuple[Parameters, Array, Array]:
        return start, np.full(len(trials), np.nan), np.full(len(trials), np.nan)

    def off_plateau(self, at: Parameters) -> Parameters:
        return at

    def _free_search(self) -> tuple[Parameters, Array]:
        at, found = self._run(ALL, self._begin(self.near))
        self.firmness = found.firmness
        return at, found.loglik


class _Focus:
    """The small model of the shared parameters and those of the `chosen` blocks."""

    def __init__(self, whole: "BlockLikelihood", chosen: Array, start: Parameters, alone: bool):
        design, coding = whole.design, whole.design.coding
        self.coding, self.chosen, self.start = coding, chosen, start.spread(whole.samples.trials)
        self.others = np.setdiff1d(np.arange(len(coding.columns)), chosen)
        self.real = coding.columns[chosen] >= 0
        self.strata = chosen if coding.own_sigmas else np.arange(design.strata)
        inside = design.block[:, None] == chosen
        columns = (inside[:, :, None] * design.own[:, None])[:, self.real]
        stratum = inside.argmax(axis=1) if coding.own_sigmas else design.stratum
        matrix = np.hstack([design.matrix, columns])
        small = Design(matrix, design.offset, stratum, len(self.strata), design.log_entry)
        samples = replace(whole.samples, design=small)
        self.likelihood: CompiledLikelihood
        if alone:
            samples = samples.take_rows(inside.any(axis=1)).spread(whole.samples.trials)
            self.likelihood = CompiledLikelihood(samples, whole.family, whole.fixed_sigma)
        else:
            self.likelihood = among = _AmongBlocks(samples, whole.family, whole.fixed_sigma)
            among.blocks, among.whole = self._blocks(design), design
            own = coding.own(self.start.coef)[self.others].reshape(-1, whole.samples.trials)
            among.own = (
                np.vstack([own, self.start.sigma[self.others]]) if coding.own_sigmas else own
            )
        self.near = self.likelihood.near = self._reduced(self.start)

    def _blocks(self, design: BlockDesign) -> Blocks:
        count = len(self.coding.columns)
        place = np.full(count, -1)
        place[self.others] = np.arange(len(self.others))
        table = np.zeros(count, BLOCK)
        table["coefficients"] = (self.coding.columns >= 0).sum(axis=1)
        for column in design.own.T:
            table["has_intercept"] |= np.bincount(design.block, column != 1, count) == 0
        return Blocks(place[design.block], design.own, table[self.others], self.coding.own_sigmas)

    def _reduced(self, at: Parameters) -> Parameters:
        own = self.coding.own(at.coef)[self.chosen][self.real]
        return Parameters(np.vstack([at.coef[self.coding.shared], own]), at.sigma[self.strata])

    def restated(self, estimand: Estimand) -> Estimand:
        row = np.array(estimand.row)
        own = self.coding.own_weights(row)[self.chosen][self.real]
        return replace(
            estimand,
            row=(*row[self.coding.shared].tolist(), *own.tolist()),
            stratum=int(np.searchsorted(self.strata, estimand.stratum)),
            versus=estimand.versus and self.restated(estimand.versus),
        )

    def restored(self, at: Parameters) -> Parameters:
        """The whole model's point, with the other blocks where the latest search left them."""
        own, sigma, size = (
            self.coding.own(self.start.coef),
            self.start.sigma.copy(),
            self.coding.shared.size,
        )
        block, slot = np.nonzero(self.real)
        own[self.chosen[block], slot], sigma[self.strata] = at.coef[size:], at.sigma
        if self.likelihood.blocks:
            found, sigmas = np.split(self.likelihood.own, [len(self.others) * own.shape[1]])
            own[self.others] = found.reshape(len(self.others), *own.shape[1:])
            if self.coding.own_sigmas:
                sigma[self.others] = sigmas
        return Parameters(self.coding.joined(at.coef[:size], own), sigma)


class BlockLikelihood(Likelihood):
    """`near` is where its searches start."""

    def __init__(
        self, samples: Samples, family: Family, sigma: Array | float | None, near: Parameters
    ) -> None:
        super().__init__(samples, family, sigma)
        assert isinstance(samples.design, BlockDesign)
        self.design, self.near = samples.design, near

    def _focus(self, estimand: Estimand | None, start: Parameters) -> _Focus:
        coding, chosen = self.design.coding, set[int]()
        for each in (estimand, estimand.versus) if estimand else ():
            if each is not None and not each.is_shape:
                weights = coding.own_weights(np.array(each.row))
                chosen.update(np.flatnonzero(np.abs(weights).sum(axis=1) > 1e-12).tolist())
            if each is not None and coding.own_sigmas:
                chosen.add(each.stratum)
        alone = coding.is_separable and estimand is not None
        # The kernel needs a coefficient, and knows strata by there being two sigmas.
        for other in range(len(coding.columns)):
            if alone or len(chosen) >= 2:
                break
            chosen.add(other)
        return _Focus(self, np.array(sorted(chosen)), start, alone)

    def bearing_on(
        self, estimand: Estimand, start: Parameters
    ) -> tuple[Likelihood, Estimand, Parameters]:
        focus = self._focus(estimand, start)
        return focus.likelihood, focus.restated(estimand), focus.near

    @cached_property
    @quiet()
    def maximum(self) -> Maximum:
        focus = self._focus(None, self.near)
        among, best = focus.likelihood, focus.likelihood.maximum
        assert isinstance(among, _AmongBlocks)
        return Maximum(
            focus.restored(best.at), best.loglik, best.exists & (among.firmness > FLAT**-2)
        )

    @quiet()
    def profile(self, estimand: Estimand, value: Array, start: Parameters | None = None) -> Profile:
        focus = self._focus(estimand, start or self.maximum.at)
        found = focus.likelihood.profile(focus.restated(estimand), value, focus.near)
        loglik = found.loglik
        if not focus.likelihood.blocks:  # the other blocks stay at their best
            loglik = loglik + self.maximum.loglik - focus.likelihood.maximum.loglik
        profile, lost = Profile(focus.restored(found.at), loglik, found.slope), np.isnan(loglik)
        if lost.any() and (slower := self.slower(trials := np.flatnonzero(lost))):
            again = slower.profile(estimand, pick(value, trials), focus.start.take(trials))
            profile.put(trials, again)
        return profile

    def slower(self, trials: Array) -> Likelihood | None:
        """A block on its own has had every search already."""
        return None if self.design.coding.is_separable else self._in_full(trials)

    def _in_full(self, trials: Array) -> Likelihood:
        """With the whole design, whose searches can leave the kernel."""
        samples = replace(self.samples.take(trials), design=self.design.whole).spread(len(trials))
        return CompiledLikelihood(samples, self.family, self.fixed_sigma_of(trials))

    def identifies(self, estimand: Estimand) -> Array:
        if (best := self.maximum).exists.all():
            return best.exists
        small, restated, _ = self.bearing_on(estimand, best.at)
        return best.exists | (small.identifies(restated) & np.isfinite(best.loglik))

    def standard_error(self, estimand: Estimand) -> Array:
        small, restated, _ = self.bearing_on(estimand, self.maximum.at)
        return np.where(np.isfinite(self.maximum.loglik), small.standard_error(restated), np.nan)

    @cached_property
    def _whole(self) -> Likelihood:
        """For what is asked of all parameters at once."""
        whole = self._in_full(np.arange(self.samples.trials))
        whole.maximum = self.maximum
        return whole

    @cached_property
    def covariance(self) -> Array:
        return self._whole.covariance

    def score(self, at: Parameters) -> Array:
        return self._whole.score(at)

    def take(self, trials: Pick) -> Self:
        sigma = self.fixed_sigma_of(trials)
        part = type(self)(self.samples.take(trials), self.family, sigma, self.near.take(trials))
        if "maximum" in vars(self):
            part.maximum = self.maximum.take(trials)
        return part
