"""Machine code from LLVM's text, kept on disk where there is somewhere to keep it."""

import hashlib
import os
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
from numba import config
from platformdirs import user_cache_path

from osiris._errors import InputError
from osiris._files import replacing
from osiris._progress import announce

_MOST_KEPT = 600
_LONG = 6_000_000


@cache
def _processor() -> tuple[str, str]:
    """The processor that Numba compiles for, so that NUMBA_CPU_NAME steers the whole engine."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if config.CPU_NAME:
        return config.CPU_NAME, config.CPU_FEATURES or ""
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _machine(optimise: bool = True) -> Any:
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=int(optimise), jit=True)


def _folder() -> Path:
    return Path(os.environ.get("OSIRIS_CACHE") or user_cache_path("osiris"))


def _recall(path: Path) -> bytes | None:
    with suppress(OSError):
        kept = path.read_bytes()
        if hashlib.sha256(kept[32:]).digest() == kept[:32]:
            return kept[32:]
    return None


def _keep(path: Path, code: bytes) -> None:
    with suppress(OSError, InputError):
        with replacing(path, force=True) as scratch:
            scratch.write_bytes(hashlib.sha256(code).digest() + code)
        for old in sorted(path.parent.glob("*.osiris-code"), key=lambda file: -file.stat().st_mtime)[_MOST_KEPT:]:
            old.unlink()


@cache
def _announce_model() -> None:
    announce("Compiling this model; later runs will reuse it.")


@lru_cache(maxsize=32)
def load(text: str, may_hurry: bool = False) -> Any:
    """An execution engine that holds the functions. Their addresses last as long as it does.

    With `may_hurry`, a very long text is not optimised, which compiles three times as fast.
    """
    key = hashlib.sha256(repr((llvmlite.__version__, llvm.get_process_triple(), _processor(), text)).encode())
    path = _folder() / f"{key.hexdigest()[:40]}.osiris-code"
    code = _recall(path)
    if code is None:
        if len(text) > _LONG // 2:
            _announce_model()
        code = _machine(not may_hurry or len(text) < _LONG).emit_object(llvm.parse_assembly(text))
        _keep(path, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine
