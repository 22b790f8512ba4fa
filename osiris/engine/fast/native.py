"""Machine code from LLVM's text."""

import os
import threading
from functools import cache, lru_cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from osiris._cache import Shelf, digest
from osiris._progress import announce, doing

_CODE = Shelf("osiris-code", 600)
_SHORT, _LONG = 500_000, 6_000_000
_assembling = threading.Lock()


@cache
def _processor() -> tuple[str, str]:
    """The processor that Numba compiles for, so that NUMBA_CPU_NAME steers the whole engine."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def target() -> tuple[str, ...]:
    """All that machine code depends on, beside its text."""
    return llvmlite.__version__, llvm.get_process_triple(), *_processor()


def _machine(effort: int) -> Any:
    name, features = _processor()
    found = llvm.Target.from_triple(llvm.get_process_triple())
    return found.create_target_machine(cpu=name, features=features, opt=effort, jit=True)


def optimised(text: str, entry: str) -> str:
    """Only the `entry` is called from outside, so the other functions lose the arguments that they do not use."""
    module = llvm.parse_assembly(text)
    for function in module.functions:
        if not function.is_declaration and function.name != entry:
            function.linkage = "internal"
            # One vast function would take far longer to assemble.
            if len(list(function.blocks)) > 30 and not any(b"alwaysinline" in words for words in function.attributes):
                function.add_function_attribute("noinline")
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.loop_unrolling = False
    machine = _machine(2)
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
    return str(module)


def assembled(text: str, effort: int, scheduled: bool = True) -> bytes:
    """To reorder a long function's instructions takes LLVM two thirds of its time, and changes no result."""
    with _assembling:
        # The option holds for the whole process.
        llvm.set_option("osiris", f"-enable-misched={int(scheduled)}")
        try:
            return _machine(effort).emit_object(llvm.parse_assembly(text))
        finally:
            llvm.set_option("osiris", "-enable-misched=1")


def linked(code: bytes) -> Any:
    """An execution engine that holds the functions. Their addresses last as long as it does."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(1))
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


@cache
def _announce_model() -> None:
    announce("Compiling this model; later runs will reuse it.")


def recalled(key: str) -> Any:
    """What `load` gave with that key, if its code is still kept; else None."""
    if (code := _CODE.recall(key)) is None:
        return None
    engine = linked(code)
    engine.key = key
    return engine


@lru_cache(maxsize=32)
def load(text: str, may_hurry: bool = False) -> Any:
    """The functions of a model, compiled unless they are kept. The engine that holds them has their `key`.

    With `may_hurry`, a very long text is not optimised, which compiles three times as fast.
    """
    effort = int(not may_hurry or len(text) < _LONG)
    if engine := recalled(key := digest(target(), effort, text)):
        return engine
    if len(text) > _LONG // 2:
        _announce_model()
    with doing("Compiling this model"):
        _CODE.keep(key, code := assembled(text, effort, scheduled=len(text) < _SHORT))
    engine = linked(code)
    engine.key = key
    return engine
