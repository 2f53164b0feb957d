"""How much simulation an answer gets.

These numbers are part of what a method computes. They follow from the data's size and the level,
never from the machine or from how fast the code is, so tuning changes no answer.
"""

from dataclasses import dataclass, replace

import numpy as np

FEWEST_REPLICATES = 2000
MOST_THREADS = 8  # more would wait for the interpreter
# By whether the sample is a right-censored Weibull one: the rows in all the replicates of one
# bound, and the rows of one replicate beyond which a default refuses to simulate.
_SIMULATED_ROWS = {True: 3_000_000, False: 400_000}
_MOST_ROWS = {True: 300_000, False: 30_000}


@dataclass(frozen=True)
class Integration:
    """Of a posterior or a confidence distribution. The defaults are those of one bound."""

    digits: int = 12  # of its sums
    grid: tuple[int, int] = (129, 65)  # the shapes and locations that a prediction averages over
    nodes: int = 41  # along a further parameter
    draws: tuple[int, int] = (2048, 32_768)  # weighted ones, with very many rows and with few
    lattices: int = 16  # independent sets of those, whose differences give the error
    efficiency: float = 0.9  # the effective share of them that ends their adaptation
    effective: int = 400  # the fewest that make a posterior
    beyond: int = 48  # the fewest that have to lie beyond a bound


@dataclass(frozen=True)
class Precision:
    """The defaults are those of one bound."""

    replicates: int | None = None  # for each data set; None for the method's usual number
    in_tail: int = 50  # the fewest replicates that should lie beyond a bound
    tolerance: float = 1e-3  # of where a simulated p-value jumps, in standard errors
    sampler: tuple[int, int, int] = (2000, 400, 4)  # draws, tuning steps and chains
    system_draws: int = 50_000
    effort: int = 1  # a multiple of the usual replicates and draws, for a close verdict
    integration: Integration = Integration()
    threads: int = MOST_THREADS  # over which a system's replicates are spread
    failures_to_share: float = 8  # from which a bound shares its neighbours' simulations
    failures_for_one_point: float = np.inf  # from which a shared simulation has one null point
    margin: float = 0.9  # in normal scores, beyond the level, at which a search for a bound starts
    shared_replicates: int = 0  # the most at a null point that a study's trials share

    def replicates_for(self, usual: int, alpha: float, rows: int, weibull: bool) -> int:
        count = self.replicates or scaled(usual, rows, weibull)
        most = min(1e6, 1000 * _MOST_ROWS[weibull] / rows)
        return self.effort * max(count, int(min(self.in_tail / alpha, most)))


# Each trial's noise averages out over many, though it would be too much for one user's bound.
ROUGH = Integration(6, (25, 17), 13, (96, 192), 1, efficiency=0.3, effective=30, beyond=1)
ONE_OF_MANY = Precision(
    399, 4, 0.01, (300, 100, 1), 999, integration=ROUGH, threads=1, failures_to_share=np.inf
)
STUDY = replace(ONE_OF_MANY, shared_replicates=20_000)
# Half the replicates move a coverage by a third of the error that a few hundred trials leave.
SHORT_STUDY = replace(STUDY, replicates=199)


def scaled(usual: int, rows: int, weibull: bool) -> int:
    """The usual number of replicates for a small sample, and fewer for a large one."""
    return int(np.clip(_SIMULATED_ROWS[weibull] / rows, FEWEST_REPLICATES, usual))


def is_small_enough(rows: int, weibull: bool) -> bool:
    return rows <= _MOST_ROWS[weibull]
