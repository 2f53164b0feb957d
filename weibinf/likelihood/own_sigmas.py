"""Recodes the design of ln sigma so that a target's own sigmas are parameters, as strata's are."""

from dataclasses import replace

import numpy as np

from ..model.model import Parameters
from ..model.samples import Design
from ..model.targets import Estimand


class OwnSigmas:
    """The target's sigma comes first, and for a ratio its denominator's second."""

    def __init__(self, design: Design, estimand: Estimand) -> None:
        rows = [each.sigma_row for each in (estimand, estimand.versus) if each]
        for other in np.eye(design.strata)[::-1]:
            if np.linalg.matrix_rank([*rows, other], tol=1e-9) > len(rows):
                rows.append(tuple(other))
        self._to_own = np.array(rows)
        self._from_own = np.linalg.inv(self._to_own)
        self.design = replace(design, sigma_matrix=design.sigma_columns @ self._from_own)
        versus = estimand.versus and replace(estimand.versus, stratum=1, sigma_row=())
        self.estimand = replace(estimand, stratum=0, sigma_row=(), versus=versus)

    def recoded(self, at: Parameters) -> Parameters:
        return replace(at, sigma=np.exp(self._to_own @ np.log(at.sigma)))

    def restored(self, at: Parameters) -> Parameters:
        return replace(at, sigma=np.exp(self._from_own @ np.log(at.sigma)))
