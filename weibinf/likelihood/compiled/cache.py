"""Compiles a family's kernel once, and keeps its machine code on disk.

Numba's own cache cannot hold a function that is built around a family's formulas, and importing
Numba takes longer than a bound does. So the object code is stored, and llvmlite alone loads it.
"""

import contextlib
import ctypes
import hashlib
import inspect
import json
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...model.families import Family

Kernel = Callable[[int, int], None]  # it releases the interpreter while it runs

_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
# Numba wraps a C function in code that reports exceptions. The kernel raises none.
_FOR_EXCEPTIONS = re.compile(r"_?Py\w+|NRT_Free|numba_(gil_\w+|unpickle|do_raise|runtime_\w+)")
_PREFIX = "weibinf_"  # so that our stand-ins never replace the real functions for Numba itself
_LOCK = threading.Lock()
_LOADED: dict[Any, tuple[Kernel, Any]] = {}  # with whatever keeps its code in memory


def kernel_for(family: Family) -> Kernel:
    with _LOCK:
        if family.formulas not in _LOADED:
            address, owner = _loaded(family) or _compiled(family)
            _LOADED[family.formulas] = _SIGNATURE(address), owner
        return _LOADED[family.formulas][0]


def _folder() -> Path:
    if chosen := os.environ.get("WEIBINF_CACHE"):
        return Path(chosen)
    base = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
    return Path(base or Path.home() / ".cache") / "weibinf"


def _path(family: Family) -> Path:
    """Named by all that the code depends on, so that a stale file is never found."""
    import llvmlite.binding as llvm

    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), *sorted(here.parent.glob("*.py"))]
    sources.append(Path(inspect.getfile(family.formulas)))
    machine = llvm.llvm_version_info, llvm.get_process_triple(), llvm.get_host_cpu_name()
    key = hashlib.sha256(repr((machine, family.formulas.__qualname__)).encode())
    for source in sources:
        key.update(source.read_bytes())
    return _folder() / f"{family.name}-{key.hexdigest()[:24]}.bin"


def _target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(
        cpu=llvm.get_host_cpu_name(),
        features=llvm.get_host_cpu_features().flatten(),
        opt=3,
        codemodel="jitdefault",
        jit=True,
    )


def _loaded(family: Family) -> tuple[int, Any] | None:
    """None if the file is missing or damaged, or needs a function that this process lacks."""
    import llvmlite.binding as llvm

    try:
        digest, header, code = _path(family).read_bytes().split(b"\n", 2)
        if digest.decode() != hashlib.sha256(header + code).hexdigest():
            return None
        name, needed = json.loads(header)
        process = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
        for symbol in needed:
            function = getattr(process, "abort" if _FOR_EXCEPTIONS.fullmatch(symbol) else symbol)
            llvm.add_symbol(f"{_PREFIX}{symbol}", ctypes.cast(function, ctypes.c_void_p).value)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
    except (OSError, ValueError, AttributeError, RuntimeError):
        return None
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return (address, engine) if (address := engine.get_function_address(name)) else None


def _compiled(family: Family) -> tuple[int, Any]:
    if not os.environ.get("WEIBINF_QUIET"):
        wait = "This takes about ten seconds, once."
        print(
            f"Compiling the refits of the {family.name} family. {wait}", file=sys.stderr, flush=True
        )
    from .kernel import compile_kernel

    kernel = compile_kernel(family)
    with contextlib.suppress(OSError, RuntimeError):  # without a cache, each process compiles
        _store(_path(family), kernel)
    return kernel.address, kernel


def _store(path: Path, kernel: Any) -> None:
    import llvmlite.binding as llvm

    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    module = llvm.parse_assembly(kernel.inspect_llvm())
    needed = []
    for each in module.functions:
        if each.is_declaration and not each.name.startswith("llvm."):
            needed.append(each.name)
            each.name = f"{_PREFIX}{each.name}"
    header = json.dumps([kernel.native_name, needed])
    code = _target_machine().emit_object(module)
    digest = hashlib.sha256(header.encode() + code).hexdigest()
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        file.write(f"{digest}\n{header}\n".encode() + code)
    os.replace(file.name, path)  # whole or not at all, as other processes may be reading
