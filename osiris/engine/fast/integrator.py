"""The kernel as plain machine code, so that only the process that compiles it has to load Numba.

That is a process of its own, which works while this one traces and compiles the model.
"""

import atexit
import ctypes
import gc
import os
import pickle
import struct
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from osiris._cache import Shelf, digest, of_sources, user_folder
from osiris._progress import announce, doing
from osiris.engine.fast import native

_HERE = Path(__file__).parent
_NOT_IN_THE_KERNEL = {"compiled", "costs", "dots", "emit", "matrices", "memo", "pieces", "program", "substitution"}
_CHILD = f"""
import pickle, sys
sys.path[:], given = pickle.load(sys.stdin.buffer)
from {__name__} import _serve
_serve(given)
"""


def _leaves(item: Any) -> Iterator[Any]:
    for part in item:
        yield from _leaves(part) if isinstance(part, tuple) else [part]


def _words(leaves: list[Any]) -> tuple[str, list[Any]]:
    """The arguments as Numba passes them, one to a word, with each word's code for `struct`."""
    codes, words = "", list[Any]()
    for leaf in leaves:
        if isinstance(leaf, np.ndarray):
            if not leaf.flags.c_contiguous:
                raise TypeError("the kernel takes only contiguous arrays")
            codes += "QQqqQ" + "qq" * leaf.ndim
            words += 0, 0, leaf.size, leaf.itemsize, leaf.ctypes.data, *leaf.shape, *leaf.strides
        else:
            codes += "d" if isinstance(leaf, float) else "q"
            words.append(leaf)
    return codes, words


def _compiled(arguments: tuple[Any, ...]) -> bytes:
    """The kernel for arguments of these types, with a function `enter` that takes them from an array of words."""
    from numba import __version__ as version, typeof

    from osiris.engine.fast.kernel import integrate

    integrate.compile(types := tuple(map(typeof, arguments)))
    text = integrate.inspect_llvm(types)
    kernel = llvm.parse_assembly(text).get_function(integrate.overloads[types].fndesc.mangled_name)
    # The first two are for a result and an exception.
    kinds = [str(argument.type) for argument in kernel.arguments][2:]
    found = "".join({"ptr": "Q", "double": "d"}.get(kind, "q") for kind in kinds)
    if found != _words(list(_leaves(arguments)))[0]:
        raise RuntimeError(f"Numba {version} passes its arguments in a way that OSIRIS does not know.")
    lines = ["define i32 @enter(ptr %words) {", "%result = alloca ptr", "%error = alloca ptr"]
    for at, kind in enumerate(kinds):
        lines += f"%p{at} = getelementptr i64, ptr %words, i64 {at}", f"%a{at} = load {kind}, ptr %p{at}, align 1"
    passed = "".join(f", {kind} %a{at}" for at, kind in enumerate(kinds))
    lines += f'%status = call i32 @"{kernel.name}"(ptr %result, ptr %error{passed})', "ret i32 %status", "}"
    return native.assembled(native.optimised("\n".join([text, *lines]), "enter"), 3)


def _spare_numba() -> None:
    """Numba would optimise and assemble each function with all that it calls, though only its text is wanted.

    No compiled function can be run after this. Should it fail with some version, the parent compiles the slow way.
    """
    from numba.core.codegen import JITCodeLibrary, JITCPUCodegen

    def skip(*_: Any) -> int:
        return 0

    JITCodeLibrary._optimize_final_module = JITCodeLibrary._finalize_specific = skip
    JITCodeLibrary._optimize_functions = lambda self, module: setattr(module, "data_layout", self.codegen._data_layout)
    JITCPUCodegen._add_module = JITCPUCodegen.set_env = skip


def _serve(given: bytes) -> None:
    gc.disable()
    _spare_numba()
    # Numba's options for debugging print there.
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    code = _compiled(pickle.loads(given))
    answer.write(digest(code).encode() + code)
    answer.flush()
    os._exit(0)


def _numba() -> str:
    """Its version's own file tells it sooner than the list of installed packages does."""
    with suppress(AttributeError, OSError, TypeError):
        package: Any = find_spec("numba")
        return Path(package.origin).with_name("_version.py").read_text("utf-8")
    from importlib.metadata import version

    return version("numba")


def compiler() -> tuple[Any, ...]:
    """What the kernel's code depends on, beside its sources and the processor."""
    idle = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS")
    settings = [item for item in sorted(os.environ.items()) if item[0].startswith("NUMBA_") and item[0] not in idle]
    return _numba(), sys.version, settings


class _Kernel:
    """It is kept where Numba would keep it."""

    def __init__(self, arguments: tuple[Any, ...], types: tuple[Any, ...]) -> None:
        sources = [file for file in _HERE.glob("*.py") if file.stem not in _NOT_IN_THE_KERNEL]
        sources += [_HERE / f"../{name}.py" for name in ("crossings", "../equations/cohorts", "../equations/signals")]
        self._key = digest(of_sources(sources), types, compiler(), native.target())
        chosen = os.environ.get("NUMBA_CACHE_DIR")
        self._shelf = Shelf("osiris-engine", 20, (Path(chosen or _HERE / "__pycache__"), user_folder()))
        self._code, self._arguments = self._shelf.recall(self._key), _emptied(arguments)
        self._child = None if self._code else _started(self._arguments)
        self._enter: Callable[[bytes], int] | None = None

    def _awaited(self) -> bytes:
        announce("Compiling the engine. This takes ten seconds or so in all, and is kept for later runs.")
        with doing("Compiling the engine"):
            child, self._child = self._child, None
            answer = child.communicate()[0] if child else b""
            # If that failed, this will either work or say why not.
            code = answer[40:] if digest(answer[40:]).encode() == answer[:40] else _compiled(self._arguments)
        self._shelf.keep(self._key, code)
        return code

    def enter(self, words: bytes) -> int:
        with _lock:
            if self._enter is None:
                self._engine = native.linked(self._code or self._awaited())
                address = self._engine.get_function_address("enter")
                self._enter = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p)(address)
        return self._enter(words)


def _emptied(item: Any) -> Any:
    if isinstance(item, tuple):
        return getattr(item, "_make", tuple)(map(_emptied, item))
    return np.zeros((0,) * item.ndim, item.dtype) if isinstance(item, np.ndarray) else item


def _started(arguments: tuple[Any, ...]) -> "subprocess.Popen[bytes] | None":
    """None where Python is embedded in another program, or cannot start one."""
    if Path(sys.executable or "").name.lower().startswith("python"):
        with suppress(OSError), tempfile.TemporaryFile() as given:
            pickle.dump((sys.path, pickle.dumps(arguments)), given)
            given.seek(0)
            command = [sys.executable, "-P", "-c", _CHILD]
            child = subprocess.Popen(command, stdin=given, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
            atexit.register(child.kill)
            return child
    return None


_kernels: dict[tuple[Any, ...], _Kernel] = {}
_lock = threading.Lock()


def _kernel(arguments: tuple[Any, ...], leaves: list[Any]) -> _Kernel:
    types = tuple((leaf.dtype, leaf.ndim) if isinstance(leaf, np.ndarray) else type(leaf) for leaf in leaves)
    with _lock:
        if types not in _kernels:
            _kernels[types] = _Kernel(arguments, types)
        return _kernels[types]


def prepare(*arguments: Any) -> None:
    """Unless it is kept, start to compile the kernel for arguments like these."""
    _kernel(arguments, list(_leaves(arguments)))


def integrate(*arguments: Any) -> None:
    """Call `kernel.integrate`, free of Python's lock."""
    leaves = list(_leaves(arguments))
    codes, words = _words(leaves)
    # Numba's codes for a return with and without a value.
    if _kernel(arguments, leaves).enter(struct.pack(f"={codes}", *words)) not in (0, -2):
        raise RuntimeError("The compiled integrator raised an exception.")
