"""A Numba type for one number of each of several members, which the processor works on at once.

Numba's own vectoriser cannot see through the indirection of a sparse matrix, so the vectors are explicit.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, overload, register_model

from osiris.engine.fast.slots import LANES

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inner = njit(**_OPTIONS)
"""For functions that only compiled code calls. They count no references and check no division."""
inline = njit(**_OPTIONS, forceinline=True)

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INT = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


Lanes = LanesType()
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A plain number stands for itself in every lane."""
    if kind == Lanes:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), context.cast(builder, value, kind, types.float64), _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, LANES)(None))


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [_spread(context, builder, value, kind) for value, kind in zip(values, signature.args, strict=True)]


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    rows = builder.bitcast(_data(context, builder, signature.args[0], values[0]), _VECTOR.as_pointer())
    return builder.gep(rows, [context.cast(builder, values[1], signature.args[1], types.intp)], inbounds=True)


@intrinsic
def load(typing: Any, work: Any, slot: Any) -> Any:
    """The row `slot` of an aligned array that is `LANES` wide."""
    return Lanes(work, slot), lambda c, builder, s, values: builder.load(_row(c, builder, s, values), align=64)


@intrinsic
def store(typing: Any, work: Any, slot: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = _spread(context, builder, values[2], signature.args[2])
        # Else a choice between a new value and the old is a masked store, which is very slow on AMD's processors.
        fence = f"llvm.arithmetic.fence.v{LANES}f64"
        vector = builder.call(
            get_or_insert_function(builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), fence), [vector]
        )
        builder.store(vector, _row(context, builder, signature, values), align=64)

    return types.void(work, slot, value), generate


@intrinsic
def item(typing: Any, array: Any, index: Any) -> Any:
    """An element of a contiguous array, without the test for a negative index."""
    kind = types.intp if isinstance(array.dtype, types.Integer) else array.dtype

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = builder.gep(_data(context, builder, array, values[0]), [values[1]], inbounds=True)
        return context.cast(builder, builder.load(place), array.dtype, kind)

    return kind(array, types.intp), generate


@intrinsic
def onward(typing: Any, array: Any, index: Any) -> Any:
    """A pointer to that element of a contiguous array, so that one compiled function serves arrays of any kind."""
    kind = types.CPointer(array.dtype)
    return kind(array, types.intp), lambda c, builder, s, x: builder.gep(_data(c, builder, array, x[0]), [x[1]])


@intrinsic
def choose(typing: Any, a: Any, b: Any, x: Any, y: Any) -> Any:
    """In each lane, x if a < b, else y."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, x, y = _vectors(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered("<", a, b), x, y)

    return Lanes(a, b, x, y), generate


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64"), values)

    return Lanes(Lanes), generate


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    """In each lane the larger of two magnitudes, or the first if either is NaN."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        size = get_or_insert_function(builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.fabs.v{LANES}f64")
        a, b = (builder.call(size, [vector]) for vector in _vectors(context, builder, signature, values))
        return builder.select(builder.fcmp_ordered("<", a, b), b, a)

    return Lanes(a, b), generate


@intrinsic
def call(typing: Any, address: Any, work: Any, constants: Any) -> Any:
    """Call a compiled function of the graph. As a plain address, it does not disturb Numba's cache."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        arrays = [_data(context, builder, signature.args[i], values[i]) for i in (1, 2)]
        kind = ir.FunctionType(ir.VoidType(), [array.type for array in arrays])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), arrays)

    return types.void(address, work, constants), generate


def _define(operation: Any, instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*_vectors(context, builder, signature, values), flags=["contract"])

        return Lanes(a, b), generate

    overload(operation)(lambda a, b: (lambda a, b: apply(a, b)) if Lanes in (a, b) else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
