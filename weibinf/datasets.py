"""The bundled data sets. Each call returns a new DataFrame."""

from .files.datasets import *  # noqa: F403
from .files.datasets import __all__ as __all__
