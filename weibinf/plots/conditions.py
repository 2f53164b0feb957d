"""The groups that covariates put the units in."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..formula.dataset import Dataset
from ..model.families import Family
from ..model.samples import Design, Samples
from ..model.targets import Estimand, Scale
from ..model.targets.estimand import estimand_at
from ..reporting.text import number

MOST_GROUPS = 10


@dataclass(frozen=True, eq=False)
class Group:
    name: str
    samples: Samples  # as one sample
    design: Design  # its one row

    def estimand(self, family: Family) -> Estimand:
        return estimand_at(Scale(), family, self.design, 0)


def groups_of(dataset: Dataset) -> list[Group]:
    """In the order of their covariates. Empty if there are too many to tell apart, or one."""
    design = dataset.by_row.design
    if design is None or len(design.take(slice(1000)).conditions[1]) > MOST_GROUPS:
        return []
    (place, first), groups = design.conditions, []
    if not 2 <= len(first) <= MOST_GROUPS:
        return []
    values = dataset.covariates.iloc[first].reset_index(drop=True)
    codes = [pd.factorize(column, sort=column.dtype.kind != "O")[0] for _, column in values.items()]
    for index in np.lexsort([np.arange(len(first)), *codes[::-1]]):
        rows = np.flatnonzero(place == index)
        samples = dataset.by_row.take_rows(rows)
        samples = samples if design.y_entry is not None else replace(samples, design=None)
        if samples.y_start is not None and (samples.exact == samples.failed).all():
            samples = replace(samples, y_start=None)
        name = _name(dataset.covariates.iloc[rows]) or f"group {index + 1}"
        groups.append(Group(name, samples, design.take(rows[:1])))
    return groups


def _name(covariates: pd.DataFrame) -> str:
    """A term such as cut(x, 3) puts several values in one group."""
    parts = []
    for name, column in covariates.items():
        values = column.drop_duplicates().tolist()
        if len(values) > 1 and column.dtype.kind in "fiu":
            parts.append(f"{name} from {number(min(values))} to {number(max(values))}")
        else:
            parts.append(f"{name} = {' or '.join(number(each, 6) for each in values)}")
    return ", ".join(parts)
