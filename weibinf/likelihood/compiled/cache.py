"""Compiles a family's kernel once, and keeps it in Numba's cache.

Numba notices a change only in the cached function's own file. It numbers a function's variants
without a lock, so two processes can swap them, and it runs a file without checking it. So each
kernel has a folder to itself, named by all that it depends on, with a checksum inside.
"""

import hashlib
import importlib.util
import inspect
import os
import sys
import threading
from pathlib import Path
from typing import Any

import numba
import numpy as np

from ...model.families import FAMILIES, Family
from ..contributions import latest_entry
from . import maths

_KERNEL = Path(__file__).with_name("kernel.py")
_LOCK = threading.Lock()
_KERNELS: dict[Any, Any] = {}


def run_kernel(family: Family, *arguments: Any) -> None:
    """Calls the family's `kernel.run`, which releases the interpreter."""
    with _LOCK:
        if family.formulas not in _KERNELS:
            _KERNELS[family.formulas] = _build(family, numba.typeof(arguments).types)
    _KERNELS[family.formulas](*arguments)


def _build(family: Family, signature: tuple[Any, ...]) -> Any:
    # Families that differ only in their transform of time share a kernel.
    family = next((each for each in FAMILIES.values() if each.formulas is family.formulas), family)
    name = f"{family.name}-{_fingerprint(family)}"
    run = _copy_of_kernel(family, name).run
    try:
        folder = _cache_folder() / name
        kernel = _cached_in(folder, run)
        if not _is_intact(folder):
            _announce(family)
            for file in _stored_files(folder):
                file.unlink(missing_ok=True)
        kernel.compile(signature)
        kernel.disable_compile()  # so that the folder never gets a second variant
        if kernel.stats.cache_misses:
            (folder / "checksum").write_bytes(_checksum(folder))
        return kernel
    except (OSError, RuntimeError):  # without a cache, each process compiles
        _announce(family)
        return numba.njit(signature, **maths.OPTIONS)(run)


def _announce(family: Family) -> None:
    if not os.environ.get("WEIBINF_QUIET"):
        notice = f"Compiling the refits of the {family.name} family."
        print(notice, "This takes about fifteen seconds, once.", file=sys.stderr, flush=True)


def _copy_of_kernel(family: Family, name: str) -> Any:
    """`kernel.py`, with the family's formulas as its globals.

    Closures would not do, as Numba's key for one differs in every process. The copy's name keeps
    the symbols of kernels apart that were compiled in different processes.
    """
    spec: Any = importlib.util.spec_from_file_location(f"{__package__}.kernel-{name}", _KERNEL)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    vars(module).update(family.formulas(maths)._asdict(), LATEST_ENTRY=latest_entry(family))
    return module


def _fingerprint(family: Family) -> str:
    processor = numba.core.registry.cpu_target.target_context.codegen().magic_tuple()
    installation = sys.version, numba.__version__, _KERNEL, _KERNEL.stat().st_mtime
    digest = hashlib.sha256(repr((processor, installation)).encode())
    own_file = Path(inspect.getfile(family.formulas))
    constants = _KERNEL.parents[1] / "contributions.py"
    for source in [*sorted(_KERNEL.parent.glob("*.py")), constants, own_file]:
        if source.exists():  # not if the family was typed at a prompt
            digest.update(source.read_bytes())
    # The formulas' values show what they take from other files, or from a closure.
    z = np.sinh(np.linspace(-8, 8, 161))
    with np.errstate(all="ignore"):
        values = np.hstack([*family.log_density(z), *family.log_survival(z), family.log_cdf(z)])
    digest.update(values.tobytes())
    return digest.hexdigest()[:24]


def _cache_folder() -> Path:
    if chosen := os.environ.get("WEIBINF_CACHE"):
        return Path(chosen)
    base = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
    return Path(base or Path.home() / ".cache") / "weibinf"


def _cached_in(folder: Path, run: Any) -> Any:
    folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    # Numba takes the folder only from its settings, which it reads as it decorates.
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        kernel = numba.njit(**maths.OPTIONS, cache=True)(run)
    finally:
        numba.config.CACHE_DIR = users_folder
    if not Path(kernel.stats.cache_path).is_relative_to(folder):
        raise OSError("Numba fell back on a folder that all kernels would share")
    return kernel


def _stored_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("*/*.nb[ic]"))


def _checksum(folder: Path) -> bytes:
    return hashlib.sha256(b"".join(file.read_bytes() for file in _stored_files(folder))).digest()


def _is_intact(folder: Path) -> bool:
    try:
        return (folder / "checksum").read_bytes() == _checksum(folder)
    except OSError:
        return False
