"""The bundled data sets. Each call returns a new DataFrame."""

from .tables.files.datasets import *  # noqa: F403
from .tables.files.datasets import __all__ as __all__
