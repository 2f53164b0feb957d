"""Named random streams: a result never depends on what else was computed, or where."""

import numbers
import zlib
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .errors import DataError

RandomSeed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


@dataclass(frozen=True)
class Seed:
    entropy: int
    path: tuple[int, ...] = ()

    @classmethod
    def from_argument(cls, rng: Any) -> "Seed":
        if isinstance(rng, numbers.Integral) and not isinstance(rng, bool) and int(rng) >= 0:
            return cls(int(rng))
        if rng is None or isinstance(rng, np.random.Generator | np.random.SeedSequence):
            return cls(int(np.random.default_rng(rng).integers(2**63)))
        raise DataError(f"rng must be a seed of 0 or more, a NumPy Generator or None, not {rng!r}.")

    def child(self, *names: int | str) -> "Seed":
        keys = (zlib.crc32(name.encode()) if isinstance(name, str) else name for name in names)
        return Seed(self.entropy, (*self.path, *map(int, keys)))

    @property
    def root(self) -> "Seed":
        """The seed that all blocks of a study share."""
        return Seed(self.entropy)

    def generator(self) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.entropy, spawn_key=self.path)
        return np.random.Generator(np.random.SFC64(sequence))
