"""Newton's method, for any model, free or under a constraint, from many starts at once.

With one sigma, a step is straight in (coefficients / sigma, 1 / sigma), where the log-likelihood of
censored data is concave. A step is the sum of one leg for each parameter, along which the earlier
parameters stay at their best. Each leg is cut to a box on its own, so a parameter that runs to
infinity, or to the edge of its range, does not hold up the others.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Pick, pick
from .constraints import Constraint
from .further import Link
from .layout import Layout
from .rows import LOG_SIGMA, MU
from .sums import Sums

ITERATIONS = 200
_FIRST_REACH = 2.0  # of a leg: in sigmas for a coefficient, and else in its own scale
_MOST_FURTHER_REACH = 2.0
_LEVERAGE = 8.0  # times the reach: the longest that a whole step may be
_SIGMA_STEP = -3.0, 0.9  # so sigma changes at most tenfold
_STIFFNESS = 1e5  # of the constraint, beside the likelihood
_NOISE = 1e-7  # a gain so small that failing to get it means rounding


@dataclass(frozen=True, eq=False)
class Peak:
    point: Array
    loglik: Array  # inf if it rises without limit, and NaN if the search failed
    slope: Array  # in the constraint's value
    firmness: Array  # the least curvature along a leg, in the units of its reach

    def take(self, entries: Pick) -> "Peak":
        return Peak(*(each[..., entries] for each in vars(self).values()))

    def put(self, entries: Pick, part: "Peak") -> None:
        for kept, given in zip(vars(self).values(), vars(part).values(), strict=True):
            kept[..., entries] = given


class _Step(NamedTuple):
    step: Array
    gains: Array  # twice what the other legs promise, and what the further parameter's does
    lengths: Array  # the longest of the other legs, and that one
    firmness: Array


@dataclass(frozen=True, eq=False)
class Search:
    """It has an entry for each start. Several may be of the same trial."""

    sums: Sums
    trials: Array
    free: Array  # (shared parameters, entries or 1): 0 for one that stays as it starts
    least: Array  # for each parameter of a point, a ln sigma that is on its way to 0, or -inf
    link: Link | None
    constraint: Constraint | None

    @property
    def layout(self) -> Layout:
        return self.sums.layout

    def take(self, entries: Array) -> "Search":
        return replace(
            self,
            trials=self.trials[entries],
            free=pick(self.free, entries),
            link=self.link and self.link.take(entries),
            constraint=self.constraint and self.constraint.take(entries),
        )

    def holding(self, places: Array | int) -> "Search":
        """With one more of the shared parameters as it starts: for all entries, or for each."""
        is_other = 1 - np.eye(len(self.free))[:, np.atleast_1d(places)]
        return replace(self, free=self.free * is_other)

    def loglik(self, point: Array) -> Array:
        return self.sums.loglik(point, self.link and self.link.value(point[-1]), self.trials)

    def restored(self, point: Array, ease: Array | float = 1.0, patient: bool = False) -> Array:
        if self.constraint is None:
            return point
        ease = np.broadcast_to(self.free * ease, (len(self.free), point.shape[1]))
        return self.constraint.restored(point, ease, patient)

    def climb(
        self, start: Array, tolerance: float, most: int = ITERATIONS, slack: float = 1e-4
    ) -> Peak:
        """From points on the constraint, until twice the log-likelihood is known to `tolerance`.

        One that is stuck, or has taken `most` steps, counts if no more than `slack` is left.
        """
        count = len(self.trials)
        peak = Peak(start.copy(), *np.full((3, count), np.nan))
        search, entries, here = self, np.arange(count), start
        loglik, system, slope = self._expansion(start)
        reach, was_rejected = np.full((2, count), _FIRST_REACH), np.zeros(count, dtype=bool)
        for iteration in range(most + 1):
            step, gains, lengths, firmness = search._step(here, system, reach)
            # A leg that is short in its own parameter can be long in the earlier ones.
            widest = reach.max(axis=0) if self.link else reach[0]
            excess = np.maximum(search._size(here, step) / (_LEVERAGE * widest), 1)
            there, gain = search._moved(here, step / excess), gains[0] + gains[1]
            # A short reach hides what is left, unless a kink in the further parameter set it.
            left = gains / np.where(lengths < 0.99 * reach, 1, np.minimum(reach, 1))
            at_a_kink = left[0] + gains[1]
            left = np.where(was_rejected, at_a_kink, left[0] + left[1])
            # The last step is taken unseen, and its gain is right to about its own length.
            unsure = left * np.clip(np.maximum(lengths.max(axis=0), np.sqrt(left) / 10), 0, 1)
            unsure = left if self.link else unsure  # its valley bends
            arrived = np.where(was_rejected, left < max(tolerance, _NOISE), unsure < tolerance)
            has_collapsed = (here < self.least).any(axis=0)
            is_lost = ~np.isfinite(loglik + gain) | (reach[0] < 1e-14) | (iteration == most)
            if (done := arrived | has_collapsed | is_lost).any():
                last_step = arrived & ~was_rejected & np.isfinite(there).all(axis=0)
                is_short = is_lost & ~(at_a_kink < slack + 1e-5 * np.abs(loglik))
                height = np.where(is_short, np.nan, loglik + last_step * gain / 2)
                height = np.where(has_collapsed & (left > 0.1), np.inf, height)
                ends = Peak(np.where(last_step, there, here), height, slope, firmness)
                peak.put(entries[done], ends.take(done))
                if not (going := np.flatnonzero(~done)).size:
                    break
                search, entries = search.take(going), entries[going]
                here, there, loglik, system, slope, reach, gains, lengths, excess = (
                    each.take(going, axis=-1)
                    for each in (here, there, loglik, system, slope, reach, gains, lengths, excess)
                )
            expansion = search._expansion(there)
            was_rejected = ~(expansion[0] >= loglik - 1e-12 * (1 + np.abs(loglik)))
            was_rejected |= ~np.isfinite(expansion[1].sum(axis=(0, 1, 2)))
            wider = np.minimum(2 * reach, [[1e6], [_MOST_FURTHER_REACH]])
            if (back := np.flatnonzero(was_rejected)).size:
                for new, old in zip(
                    (there, *expansion), (here, loglik, system, slope), strict=True
                ):
                    new[..., back] = old[..., back]
                is_to_blame = np.array([gains[0] >= gains[1], gains[0] < gains[1]])
                shorter = np.where(excess > 1, reach / 4, np.where(is_to_blame, lengths / 4, reach))
                wider[:, back] = shorter[:, back]
            here, (loglik, system, slope), reach = there, expansion, wider
        return peak

    def units(self, point: Array) -> Array:
        """Of each parameter of a system."""
        layout = self.layout
        log_sigmas = point[layout.own_size :][layout.sigmas][: layout.design.sigma_groups]
        units = np.ones((layout.size, point.shape[1]))
        units[layout.places[MU]] = np.exp(log_sigmas.max(axis=0))
        return units

    def _size(self, point: Array, step: Array) -> Array:
        layout = self.layout
        return np.abs(step[layout.own_size :] / self.units(point)[layout.slots :]).max(axis=0)

    def _expansion(self, point: Array) -> tuple[Array, Array, Array]:
        """The log-likelihood; the system of a Newton step; and the slope in the constraint."""
        layout, link = self.layout, self.link
        loglik, system = self.sums(point, link and link.value(point[-1]), self.trials)
        if link:
            first, second = link.slopes(point[-1])
            bend = system[-1, -1] * second
            system[-1] *= first
            system[:, -2] *= first
            system[-1, -2] -= bend
        slope = self._constrain(point, system) if self.constraint else np.zeros(len(loglik))
        self._bend(point, system)
        if not self.free.all():
            system[layout.slots :] *= self.free[:, None, None]
            system[:, layout.slots : -1] *= self.free[:, None]
        return loglik, system, slope

    def _lever(self, point: Array) -> Array | None:
        """After late entry: each coefficient's distance from where mu is the middle of the data.

        The supremum can then lie at a hazard of c / t, and on the way z rises with ln sigma. So
        steps are straight in those two.
        """
        layout = self.layout
        if layout.design.y_entry is None or not layout.can_stretch:
            return None
        lever = point - layout.unit_shift * pick(self.sums.middle, self.trials)
        return lever[layout.of_point == MU]

    def _bend(self, point: Array, system: Array) -> None:
        """Adds the curvature of the path that `_moved` takes."""
        layout, of_sigma = self.layout, self.layout.places[LOG_SIGMA]
        if (lever := self._lever(point)) is None:
            system[of_sigma, of_sigma] -= system[of_sigma, -1]
        if not layout.can_stretch:
            return
        count = of_sigma[0]  # of the coefficients, which come first
        scores = layout.by_stratum(system[:count, -1])
        system[of_sigma, :count] -= scores
        system[:count, of_sigma] -= scores.swapaxes(0, 1)
        if lever is not None:
            system[of_sigma, of_sigma] += (scores * layout.by_block(lever)).sum(axis=1)

    def _constrain(self, point: Array, system: Array) -> Array:
        """Turns the system into the Lagrangian's, and makes it stiff across the constraint."""
        assert self.constraint
        slots, (normal, bends, by_value) = self.layout.slots, self.constraint.slopes(point)
        shared, scales = system[slots:, slots:], self.units(point)[slots:] ** 2 * self.free
        diagonal = np.einsum("iibt->it", shared[:, :-1])
        stiffness = _STIFFNESS * np.abs(diagonal * scales).max(axis=0)
        scales *= self.constraint.movers
        stiffness /= (scales * normal * normal).sum(axis=0)
        if self.link:  # at an edge its score need not vanish
            scales[-1] *= np.where((point[-1] > 0) & (point[-1] < self.link.most), 1.0, 1e-8)
        way = scales * normal
        multiplier = (way * shared[:, -1].sum(axis=1)).sum(axis=0) / (way * normal).sum(axis=0)
        shared[:, -1, 0] -= multiplier * normal
        shared[:, :-1, 0] += multiplier * bends + stiffness * normal * normal[:, None]
        return -multiplier * by_value

    def _step(self, point: Array, system: Array, reach: Array) -> _Step:
        layout, units = self.layout, self.units(point)
        high = units * reach[0]
        low, of_sigma = -high, layout.places[LOG_SIGMA]
        low[of_sigma] = np.maximum(low[of_sigma], _SIGMA_STEP[0])
        high[of_sigma] = np.minimum(high[of_sigma], _SIGMA_STEP[1])
        if self.link:
            low[-1] = np.maximum(-reach[1], -point[-1])
            high[-1] = np.minimum(reach[1], self.link.most - point[-1])
        of_blocks, shared, own_curvature, curvature = _eliminated(system, layout.slots, units)
        slots, rest = layout.slots, len(shared) - bool(self.link)
        legs = np.clip(shared[:, -1], low[slots:], high[slots:])
        gains, lengths = np.zeros((2, 2, point.shape[1]))
        gain, length = curvature * legs * (2 * shared[:, -1] - legs), np.abs(legs) / units[slots:]
        gains[0], lengths[0] = gain[:rest].sum(axis=0), length[:rest].max(axis=0)
        if self.link:
            gains[1], lengths[1] = gain[-1], length[-1]
        firmness = np.where(self.free, curvature * units[slots:] ** 2, np.inf)[:rest].min(axis=0)
        step = _back_substituted(shared, legs, legs[:0])
        if not slots:
            return _Step(step, gains, lengths, firmness)
        legs = np.clip(of_blocks[:, -1], low[:slots, None], high[:slots, None])
        gains[0] += (own_curvature * legs * (2 * of_blocks[:, -1] - legs)).sum(axis=(0, 1))
        lengths[0] = np.maximum(lengths[0], np.abs(legs / units[:slots, None]).max(axis=(0, 1)))
        own_firmness = (own_curvature * units[:slots, None] ** 2)[layout.blocks.places >= 0]
        own_step = _back_substituted(of_blocks, legs, step[:, None]).reshape(layout.own_size, -1)
        firmness = np.minimum(firmness, own_firmness.min(axis=0))
        return _Step(np.vstack([own_step, step]), gains, lengths, firmness)

    def _moved(self, point: Array, step: Array) -> Array:
        layout, link = self.layout, self.link
        if link:
            x = np.clip(point[-1] + step[-1], 0, link.most)
            step = step - link.valley(layout, point) * step[-1]
        of_mu, of_sigma = (np.flatnonzero(layout.of_point == each) for each in (MU, LOG_SIGMA))
        there, straight = point + step, 1 - step[of_sigma]
        stretch = np.clip(straight, 0.05, 20)
        if layout.can_stretch:
            shifts = layout.by_stratum(step[of_mu])
            if (lever := self._lever(point)) is not None:
                stretch = np.exp(np.clip(straight - 1, -3, 3))
                shifts = shifts + layout.by_stratum(lever) * (straight - stretch)[:, None]
            there[of_mu] = point[of_mu] + (shifts / stretch[:, None]).sum(axis=0)
        there[of_sigma] = point[of_sigma] - np.log(stretch)
        if link:
            there[-1] = point[-1]
            there = link.shifted(layout, there, x)
        if not self.free.all():
            shared = slice(layout.own_size, None)
            there[shared] = np.where(self.free, there[shared], point[shared])
        return self.restored(there)


def among_shared(system: Array, slots: int) -> Array:
    """The system of the shared parameters, with each block's own at their best."""
    work = system.copy()
    for j in range(slots):
        work[j] /= np.where(work[j, j] == 0, 1.0, work[j, j])
        work[j + 1 :] -= work[j + 1 :, j, None] * work[j]
    return work[slots:, slots:].sum(axis=2)


def _eliminated(system: Array, slots: int, units: Array) -> tuple[Array, Array, Array, Array]:
    """Gauss's elimination: of each block's own parameters, and then of those that are shared.

    Returns both sets of rows, each divided by its pivot, and both sets of pivots.
    """
    work = system.copy()
    own_pivots = _eliminate(work, slots, units[:, None] ** -2)
    shared = work[slots:, slots:].sum(axis=2) if slots else work[:, :, 0]
    return work[:slots], shared, own_pivots, _eliminate(shared, len(shared), units[slots:] ** -2)


def _eliminate(work: Array, count: int, usual: Array | float) -> Array:
    """A pivot is raised until it could be that of a definite matrix (Gill and Murray, 1974), so a
    step always goes uphill, and not absurdly far. `usual` is about one failure's curvature."""
    diagonal = np.abs(np.einsum("ii...->i...", work[:, :-1])) + usual
    pivots = 1e-14 * diagonal[:count]
    for j in range(count):
        needed = (work[j + 1 :, j] ** 2 / diagonal[j + 1 :]).max(axis=0, initial=0)
        pivots[j] = np.maximum(np.maximum(np.abs(work[j, j]), needed), pivots[j])
        work[j, j + 1 :] /= pivots[j]
        work[j + 1 :, j + 1 :] -= work[j + 1 :, j, None] * work[j, j + 1 :]
    return pivots


def _back_substituted(rows: Array, legs: Array, later: Array) -> Array:
    """The step of these parameters, given that of the `later` ones."""
    count = len(legs)
    step = legs - (rows[:, count:-1] * later).sum(axis=1) if len(later) else legs.copy()
    for j in range(count - 1, 0, -1):
        step[:j] -= rows[:j, j] * step[j]
    return step
