"""From terms to a design matrix, with R's treatment coding, column order and names."""

import itertools
import math
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.errors import DataError
from ..model.samples import INTERCEPT, LOG_SIGMA, Design
from ..tables.files.tables import Rows
from .batches import Batches
from .expressions import Expression
from .terms import Terms
from .variables import Variable
from .vectors import level_name

MAX_COLUMNS = 500
MAX_CELLS = 500_000_000
_ALIAS_TOLERANCE = 1e-7  # as in R's lm

_Values = dict[Variable, Any]


class Predictors:
    """Learns the coding from the fitted rows, then applies it to any table."""

    def __init__(self, terms: Terms, shape_terms: Terms | None = None) -> None:
        if shape_terms and terms.strata:
            raise DataError(
                "strata() and shape= both say how the shape varies. Name the groups in shape= too, "
                "and drop strata()."
            )
        self.terms = terms
        self.of_sigma = Predictors(shape_terms) if shape_terms else None
        self._sigma_basis = np.eye(1)
        self._fitted_sigma: Design | None = None
        self._variables = [Variable(each) for each in terms.variables]
        self._offsets = [Variable(each) for each in terms.offsets]
        self._strata = [Variable(each) for each in terms.strata]
        self._all = [*self._variables, *self._offsets, *self._strata]
        self.batches = Batches(terms.batch) if terms.batch else None
        self.names, self.term_of_column = [INTERCEPT], [INTERCEPT]  # aliased columns included
        self.active = np.ones(1, dtype=bool)
        self.strata: list[dict[str, Any]] = [{}]  # the variables' values in each
        self.notes: list[str] = []

    @property
    def constant(self) -> bool:
        """Whether all units are alike."""
        return not self.has_covariates and not self.batches

    @property
    def has_covariates(self) -> bool:
        return bool(self._all or self.of_sigma)

    @property
    def effect_names(self) -> list[str]:
        return self.batches.names if self.batches else []

    @property
    def strata_names(self) -> list[str]:
        return [", ".join(f"{k}={level_name(v)}" for k, v in each.items()) for each in self.strata]

    @property
    def sigma_names(self) -> list[str]:
        """Of the coefficients of ln sigma."""
        if self.of_sigma:
            return [f"{LOG_SIGMA})", *(f"{LOG_SIGMA}):{n}" for n in self.of_sigma.active_names[1:])]
        return [f"{LOG_SIGMA}[{each}])" if each else f"{LOG_SIGMA})" for each in self.strata_names]

    @property
    def to_sigma_coef(self) -> Array:
        """Takes the logs of a point's sigmas to those coefficients."""
        return self._sigma_basis if self.of_sigma else np.eye(len(self.strata))

    @property
    def _main(self) -> list[int]:
        """The variables that stand alone. Of several that use the same columns, the first."""
        first: dict[Any, int] = {}
        for (index,) in (term for term in self.terms.terms if len(term) == 1):
            first.setdefault(frozenset(self.terms.variables[index].columns.values()), index)
        return list(first.values())

    @property
    def main_terms(self) -> str:
        """Those that a shape might follow, as they were written."""
        return " + ".join(self.terms.variables[index].text for index in self._main)

    def with_main_terms_on_shape(self, design: Design) -> tuple["Predictors", Design]:
        """For the fitted rows, whose design this is."""
        variables = [self.terms.variables[index] for index in self._main]
        main_terms = Predictors(
            Terms(True, variables, [(k,) for k in range(len(variables))], [], [])
        )
        other = copy(self)
        other.of_sigma, other.notes = main_terms, []
        other._learn_sigma(main_terms, *self._fitted_rows)
        return other, other._with_sigma(design, other._fitted_sigma)

    @property
    def active_names(self) -> list[str]:
        return list(itertools.compress(self.names, self.active))

    @property
    def columns_used(self) -> set[Any]:
        return {name for each in self.expressions for name in each.columns.values()}

    @property
    def factor_columns(self) -> set[Any]:
        """The columns that enter as levels, even if they hold numbers."""
        factors = [each.expression for each in self._all if each.levels is not None]
        factors += [self.terms.batch] if self.terms.batch else []
        columns = {name for each in factors for name in each.columns.values()}
        return columns | self.of_sigma.factor_columns if self.of_sigma else columns

    @property
    def expressions(self) -> list[Expression]:
        batch = [self.terms.batch] if self.terms.batch else []
        of_sigma = self.of_sigma.expressions if self.of_sigma else []
        return [each.expression for each in self._all] + batch + of_sigma

    def _evaluate(self, frame: pd.DataFrame, rows: Rows) -> tuple[_Values, Array]:
        values, missing = {}, np.zeros(len(frame), dtype=bool)
        for variable in self._all:
            as_factor = variable.levels is not None or variable in self._strata
            values[variable], gaps = variable.values(frame, rows, as_factor)
            missing = missing | gaps
        return values, missing

    def learn(self, frame: pd.DataFrame, usable: Array) -> tuple[Design | None, Array]:
        """The design of the usable rows that are complete, and which rows lack a covariate."""
        if not self.terms.intercept and not self.terms.terms:
            raise DataError("The formula has no coefficient to fit. Keep the intercept: ~ 1.")
        rows = Rows(frame.index)
        values, missing = self._evaluate(frame, rows)
        if self.batches:
            missing = missing | self.batches.variable.values(frame, rows, as_factor=True)[1]
        if self.of_sigma:
            missing = missing | self._learn_sigma(self.of_sigma, frame, usable & ~missing)
        keep = usable & ~missing
        if self.constant or not keep.any():
            return None, missing
        self._fitted_rows = frame.loc[:, frame.columns.isin(list(self.columns_used))], keep
        for variable in (*self._variables, *self._strata):
            self.notes += variable.learn(values[variable], keep, rows)
        for variable in self._variables:
            variable.refuse_mistyped_numbers(values[variable], keep, rows)
            if variable.levels is not None and len(variable.levels) < 2:
                raise DataError(
                    f"{variable.expression.text!r} has one level only, so it has no effect to "
                    "estimate. Take it out of the formula."
                )
        self._name_columns(int(keep.sum()))
        self._learn_strata(values, keep, rows)
        matrix = self._matrix(values, keep, rows)
        self.active, self._aliases = independent_columns(matrix)
        if not self.active.any():
            raise DataError("Every column of the model is zero. Keep the intercept.")
        if aliased := list(itertools.compress(self.names, ~self.active)):
            self.notes.append(
                f"aliased with earlier columns, so not estimated: {', '.join(aliased)}"
            )
        design = self._with_sigma(self._design(matrix, values, keep, rows), self._fitted_sigma)
        return self.batches.learn(frame, keep, design) if self.batches else design, missing

    def encode(self, frame: pd.DataFrame, table: str = "newdata") -> Design:
        rows, everyone = Rows(frame.index, table), np.ones(len(frame), dtype=bool)
        if self.constant:
            return Design.intercept(len(frame))
        values, missing = self._evaluate(frame, rows)
        if missing.any():
            raise DataError(
                f"A covariate is missing in {rows.name(int(missing.argmax()))}. Fill it in."
            )
        matrix = self._matrix(values, everyone, rows)
        kept, dropped = matrix[:, self.active], matrix[:, ~self.active]
        size = np.abs(kept) @ np.abs(self._aliases) + np.abs(dropped)
        off = np.abs(kept @ self._aliases - dropped) > 1e-6 * size + 1e-9
        if off.any():
            row, column = np.argwhere(off)[0]
            raise DataError(
                f"The fit says nothing of {rows.name(row)}: in the data, "
                f"{np.array(self.names)[~self.active][column]} is aliased with other columns, and "
                "this row departs from that pattern. Change the row, or simplify the formula."
            )
        of_sigma = self.of_sigma.encode(frame, table) if self.of_sigma else None
        design = self._with_sigma(self._design(matrix, values, everyone, rows), of_sigma)
        return self.batches.encode(frame, design) if self.batches else design

    def _learn_sigma(self, of_sigma: "Predictors", frame: pd.DataFrame, usable: Array) -> Array:
        """Returns the rows that lack a covariate."""
        self._fitted_sigma, missing = of_sigma.learn(frame, usable)
        self.notes += [f"in shape=, {note}" for note in of_sigma.notes]
        if self._fitted_sigma is not None:
            if len(self._fitted_sigma.names) == 1:
                raise DataError("The terms of shape= are the same in all rows. Drop shape=.")
            self._sigma_basis = self._fitted_sigma.basis[1]
        return missing

    def _with_sigma(self, design: Design, of_sigma: Design | None) -> Design:
        if of_sigma is None:
            return design
        matrix = of_sigma.matrix @ self._sigma_basis
        return replace(design, sigma_matrix=matrix, strata=matrix.shape[1])

    def _name_columns(self, rows: int) -> None:
        """R's rule: a factor loses its first level if the term without it is in the model."""
        self._contrasts: list[list[bool]] = []
        spanned = [set[int]()] if self.terms.intercept else []
        self.names = [INTERCEPT] * self.terms.intercept
        self.term_of_column = list(self.names)
        constant_spanned = self.terms.intercept
        for term in self.terms.terms:
            contrasts = []
            for index in term:
                rest, is_factor = set(term) - {index}, self._variables[index].levels is not None
                reduced = not rest or any(rest <= earlier for earlier in spanned)
                contrasts.append(is_factor and reduced and constant_spanned)
                constant_spanned |= is_factor
            parts = [self._variables[i].names(c) for i, c in zip(term, contrasts, strict=True)]
            width = len(self.names) + math.prod(map(len, parts))
            if width > MAX_COLUMNS or width * rows > MAX_CELLS:
                raise DataError(
                    f"With the term {self.terms.label(term)} the model has {width:,} columns; the "
                    f"limits are {MAX_COLUMNS} columns and {MAX_CELLS:,} cells. Leave out "
                    "identifiers and other factors with many levels."
                )
            self.names += [":".join(each[::-1]) for each in itertools.product(*parts[::-1])]
            self.term_of_column += [self.terms.label(term)] * (width - len(self.term_of_column))
            self._contrasts.append(contrasts)
            spanned.append(set(term))

    def _matrix(self, values: _Values, keep: Array, rows: Rows) -> Array:
        columns = [each.columns(values[each], keep, rows) for each in self._variables]
        matrix = np.ones((np.count_nonzero(keep), len(self.names)), order="F")
        place = int(self.terms.intercept)
        for term, contrasts in zip(self.terms.terms, self._contrasts, strict=True):
            parts = [columns[i][c:] for i, c in zip(term, contrasts, strict=True)]
            for factors in itertools.product(*parts[::-1]):
                for column in factors:
                    matrix[:, place] *= column
                place += 1
        return matrix

    def _strata_codes(self, values: _Values, keep: Array, rows: Rows) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([s.codes(values[s], keep, rows) for s in self._strata])

    def _learn_strata(self, values: _Values, keep: Array, rows: Rows) -> None:
        if not self._strata:
            return
        self._combinations = self._strata_codes(values, keep, rows).unique().sort_values()
        if len(self._combinations) > MAX_COLUMNS:
            raise DataError(f"strata() gives over {MAX_COLUMNS} groups. Use fewer.")
        self.strata = [
            {
                each.expression.text: (each.levels or [])[code]
                for each, code in zip(self._strata, codes, strict=True)
            }
            for codes in self._combinations
        ]

    def _design(self, matrix: Array, values: _Values, keep: Array, rows: Rows) -> Design:
        offset, stratum = np.zeros(len(matrix)), np.zeros(len(matrix), dtype=np.intp)
        for each in self._offsets:
            offset += each.columns(values[each], keep, rows)[0]
        if self._strata:
            stratum = self._combinations.get_indexer(self._strata_codes(values, keep, rows))
            if (stratum < 0).any():
                row = rows.name(int(stratum.argmin()))
                raise DataError(
                    f"The fitted data have no stratum like {row}. Use one that they have."
                )
        active = matrix if self.active.all() else matrix[:, self.active]
        return Design(active, offset, stratum, len(self.strata), names=tuple(self.active_names))


def independent_columns(matrix: Array) -> tuple[Array, Array]:
    """Which columns add something to the earlier ones, and the others in terms of those."""
    gram = matrix.T @ matrix
    norms = np.sqrt(np.diag(gram))
    if norms.all() and np.linalg.eigvalsh(gram / np.outer(norms, norms))[0] > 1e-8:
        return np.ones(len(gram), dtype=bool), np.empty((len(gram), 0))
    norms = np.where(norms > 0, norms, 1.0)
    compact = np.asarray(np.linalg.qr(matrix / norms, mode="r"))
    active, basis = np.zeros(len(gram), dtype=bool), np.empty((len(compact), 0))
    for index, column in enumerate(compact.T):
        for _ in range(2):
            column = column - basis @ (basis.T @ column)
        if (size := np.linalg.norm(column)) > _ALIAS_TOLERANCE:
            active[index], basis = True, np.column_stack([basis, column / size])
    aliases = np.linalg.lstsq(compact[:, active], compact[:, ~active])[0]
    aliases[np.abs(aliases) < 1e-10] = 0.0
    return active, aliases * norms[~active] / norms[active, None]
