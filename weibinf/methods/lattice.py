"""The cache of a test's simulations at the points of a lattice, and interpolation between them.

What a simulated test finds changes slowly with its null point. So nearby questions share the
simulations at the corners of their cell. A cell is halved while its corners disagree.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy import special

from ..model.arrays import Array

Node = TypeVar("Node")
# Between corners that differ by so much in the normal score, a straight line misses a smooth curve
# by about one Monte Carlo error of a default bound.
_WIDEST_STEP = 0.12
CLEAR = 2.7  # Monte Carlo errors


class Scores(NamedTuple):
    """Normal scores of p-values, and their Monte Carlo errors. High rejects, and NaN is none."""

    score: Array
    error: Array

    def is_clear_of(self, level: float) -> Array:
        """Judged on the arcsine scale, where a share's error does not depend on the share."""
        share, alpha = special.ndtr(-self.score), special.ndtr(-level)
        density = np.exp(-(self.score**2) / 2) / np.sqrt(2 * np.pi)
        error = self.error * density / (2 * np.sqrt(share * (1 - share)))
        return ~(np.abs(np.arcsin(np.sqrt(share)) - np.arcsin(np.sqrt(alpha))) < CLEAR * error)


def agree(first: Scores, second: Scores) -> Array:
    """Whether interpolation between the two is as good as a simulation."""
    noise = 2.5 * np.hypot(first.error, second.error)
    return (np.abs(first.score - second.score) <= _WIDEST_STEP + noise) | (
        first.score == second.score
    )


class Lattice(Generic[Node]):
    """`make` gives the node at a position, or None if there is none. Each is made once."""

    def __init__(self, make: Callable[[Array], Node | None], halvings: int) -> None:
        self._make, self._halvings = make, halvings
        self._nodes: dict[tuple[float, ...], Node | None] = {}

    def scores(
        self, positions: Array, read: Callable[[Node, Array], Scores], fewest: float = 0
    ) -> Scores:
        """At (axes, questions). `read` gives a node's scores for some of the questions.

        They are NaN where even the finest cell is too wide, or where a corner would serve under
        `fewest` questions. Such a question is better simulated by itself.
        """
        scores = np.full((2, positions.shape[1]), np.nan)
        waiting = np.flatnonzero(np.isfinite(positions).all(axis=0))
        for depth in range(self._halvings + 1):
            corners, weights = cell_of(positions[:, waiting] * 2**depth)
            at_corners = self._at(corners / 2**depth, weights > 0, waiting, read, fewest)
            score, error = (np.where(weights > 0, each, each[..., :1, :]) for each in at_corners)
            scores = _with_room(scores, score.shape[:-2], 1)
            first = Scores(score[..., None, :], error[..., None, :])
            second = Scores(score[..., None, :, :], error[..., None, :, :])
            is_fine = agree(first, second).reshape(-1, len(waiting)).all(axis=0)
            scores[0][..., waiting[is_fine]] = (weights * score).sum(axis=-2)[..., is_fine]
            scores[1][..., waiting[is_fine]] = np.linalg.norm(weights * error, axis=-2)[
                ..., is_fine
            ]
            has_nodes = ~np.isnan(score).reshape(-1, len(waiting)).any(axis=0)
            if not (waiting := waiting[~is_fine & has_nodes]).size:
                break
        return Scores(*scores)

    def _at(
        self,
        corners: Array,
        is_used: Array,
        questions: Array,
        read: Callable[[Node, Array], Scores],
        fewest: float,
    ) -> Array:
        """(2, ..., corners, questions)."""
        corner, question = np.nonzero(is_used)
        points, place, counts = np.unique(
            corners[:, corner, question].T, axis=0, return_inverse=True, return_counts=True
        )
        values = np.full((2, *is_used.shape), np.nan)
        order = np.argsort(place.ravel(), kind="stable")
        for point, readers in zip(points, np.split(order, np.cumsum(counts)[:-1]), strict=False):
            if (key := tuple(point.tolist())) not in self._nodes and len(readers) >= fewest:
                self._nodes[key] = self._make(point)
            if (node := self._nodes.get(key)) is not None:
                scores = np.array(read(node, questions[question[readers]]))
                values = _with_room(values, scores.shape[1:-1], 2)
                values[..., corner[readers], question[readers]] = scores
        return values


def _with_room(values: Array, shape: tuple[int, ...], last_axes: int) -> Array:
    """With an axis after the first for a node's several scores. Some nodes give just one."""
    leading, rest = values.shape[1:-last_axes], values.shape[-last_axes:]
    if (wanted := np.broadcast_shapes(leading, shape)) == leading:
        return values
    return np.broadcast_to(values.reshape(2, -1, *rest), (2, *wanted, *rest)).copy()


def cell_of(positions: Array) -> tuple[Array, Array]:
    """The fewest whole-numbered points whose weighted mean each is (Freudenthal's triangulation).

    Returns (axes, corners, questions), and the weights (corners, questions), the first above 0.
    """
    positions = positions.round(9)
    first, count = np.floor(positions), positions.shape[1]
    rank = np.argsort(np.argsort(first - positions, axis=0, kind="stable"), axis=0)
    corners = first[:, None] + (rank[:, None] < np.arange(len(positions) + 1)[:, None])
    shares = -np.sort(first - positions, axis=0)
    return corners, -np.diff(np.vstack([np.ones(count), shares, np.zeros(count)]), axis=0)
