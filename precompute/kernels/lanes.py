"""Eight doubles as one value in compiled code.

The kernels evaluate eight success rates at once. Spelling the vectors out makes that independent of
the compiler's vectoriser, and gives each lane the same IEEE result on every processor.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from precompute.kernels.compiler import inlined, intrinsic

WIDTH = 8

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Bytes = NDArray[np.uint8]
Mask = NDArray[np.bool_]


class Lanes(Protocol):
    """Elementwise arithmetic, for the type checker."""

    def __add__(self, other: "Lanes") -> "Lanes": ...
    def __sub__(self, other: "Lanes") -> "Lanes": ...
    def __mul__(self, other: "Lanes") -> "Lanes": ...
    def __truediv__(self, other: "Lanes") -> "Lanes": ...


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _define(operation: Any, instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        return _LANES if left == right == _LANES else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)

    type_callable(operation)(lambda context: typer)
    lower_builtin(operation, _LanesType, _LanesType)(lower)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    offset = builder.mul(arguments[1], ir.Constant(arguments[1].type, WIDTH))
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


def _load(typing: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _LANES(array, types.intp), generate


def _store(typing: Any, array: Any, row: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, _LANES), generate


def _splat(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, ir.Undefined)
        for index in range(WIDTH):
            vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(index))
        return vector

    return _LANES(types.float64), generate


def _counting(typing: Any) -> Any:
    return _LANES(), lambda *_: ir.Constant(_VECTOR, [float(index) for index in range(WIDTH)])


def _lane(typing: Any, lanes: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float64(_LANES, types.intp), generate


def _plain_store(array: Floats, row: int, lanes: Floats) -> None:
    array[row * WIDTH : (row + 1) * WIDTH] = lanes


# `load` and `store` see a contiguous array as rows of eight.
load: Callable[[Floats, int], Lanes] = intrinsic(
    _load, lambda array, row: array[row * WIDTH : (row + 1) * WIDTH].copy()
)
store: Callable[[Floats, int, Lanes], None] = intrinsic(_store, _plain_store)
splat: Callable[[float], Lanes] = intrinsic(_splat, np.ones(WIDTH).__mul__)
counting: Callable[[], Lanes] = intrinsic(_counting, lambda: np.arange(WIDTH, dtype=np.float64))
lane: Callable[[Lanes, int], float] = intrinsic(_lane, operator.getitem)


@inlined
def item(array: NDArray[Any], index: int) -> Any:
    """Unsigned, to spare the test for a negative index."""
    return array[np.uint64(index)]
