"""Short vectors of floats for kernels, which LLVM maps to the machine's SIMD registers.

Numba vectorises only long loops, and a node's moments are a few dozen numbers. Lanes
take +, -, * and / with each other and with floats. Widths must be compile-time constants.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_FLAGS = ("contract", "nsz")
_INDEX = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        self.llvm = ir.VectorType(ir.DoubleType(), width)
        super().__init__(f"Lanes{width}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.llvm)


def _shuffled(builder: Any, vector: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(picks))(picks))


def _widened(builder: Any, value: Any, lanes: Lanes) -> Any:
    if value.type == lanes.llvm:
        return value
    single = builder.insert_element(lanes.llvm(ir.Undefined), value, _INDEX(0))
    return _shuffled(builder, single, [0] * lanes.width)


def _address(context: Any, builder: Any, kind: Any, data: Any, offset: Any, lanes: Lanes) -> Any:
    if isinstance(kind, types.Array):
        data = context.make_array(kind)(context, builder, data).data
    return builder.bitcast(builder.gep(data, [offset]), lanes.llvm.as_pointer())


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, offset: Any, width: Any) -> Any:
    """`width` floats from the flat `offset` of a contiguous array or a pointer. Unchecked."""
    lanes = Lanes(width.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(
            _address(context, builder, array, arguments[0], arguments[1], lanes), align=8
        )

    return lanes(array, types.intp, width), generate


@intrinsic(prefer_literal=True)
def spaced(_: Any, array: Any, offset: Any, stride: Any, column: Any) -> Any:
    """One column of the eight rows, `stride` wide, from the flat `offset`. Unchecked."""
    step = stride.literal_value
    rows, first = Lanes(8 * step), min(column.literal_value, step - 1)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, arguments[0], arguments[1], rows)
        return _shuffled(builder, builder.load(address, align=8), [*range(first, 8 * step, step)])

    return Lanes(8)(array, types.intp, stride, column), generate


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start to bring the flat `offset` into the cache. Any offset is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, arguments[0], arguments[1], Lanes(1))
        address = builder.bitcast(address, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(fetch, [address, _INDEX(0), _INDEX(3), _INDEX(1)])
        return context.get_dummy_value()

    return types.none(array, types.intp), generate


@intrinsic
def leading(_: Any, lanes: Any) -> Any:
    """How many lanes come before the first that is not from -0.5 up to 0.5."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        low, high = (_widened(builder, ir.DoubleType()(end), lanes) for end in (-0.5, 0.5))
        below = builder.fcmp_unordered("<", arguments[0], low)
        outside = builder.or_(below, builder.fcmp_ordered(">=", arguments[0], high))
        bits = builder.bitcast(outside, ir.IntType(lanes.width))
        return builder.zext(builder.cttz(bits, cgutils.false_bit), cgutils.intp_t)

    return types.intp(lanes), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """The inverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, arguments[0], arguments[1], lanes)
        builder.store(arguments[2], address, align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, lanes), generate


@intrinsic(prefer_literal=True)
def filled(_: Any, value: Any, width: Any) -> Any:
    """`value` in each of `width` lanes."""
    lanes = Lanes(width.literal_value)
    return lanes(types.float64, width), lambda _, builder, __, a: _widened(builder, a[0], lanes)


@intrinsic(prefer_literal=True)
def head(_: Any, lanes: Any, width: Any) -> Any:
    """The first `width` lanes."""
    picks = list(range(width.literal_value))
    return Lanes(len(picks))(lanes, width), lambda _, builder, __, a: _shuffled(
        builder, a[0], picks
    )


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), lanes.llvm])
        name = f"llvm.vector.reduce.fadd.v{lanes.width}f64"
        add = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(add, [ir.DoubleType()(0.0), arguments[0]], fastmath=("reassoc", "nsz"))

    return types.float64(lanes), generate


@intrinsic(prefer_literal=True)
def on_stack(_: Any, count: Any, like: Any) -> Any:
    """A pointer to `count` unset numbers of the type of `like`, which last for the call."""
    kind = types.unliteral(like)

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        pointer = cgutils.alloca_once(builder, context.get_data_type(kind), count.literal_value)
        pointer.align = 64
        return pointer

    return types.CPointer(kind)(count, like), generate


@intrinsic
def transpose(_: Any, source: Any, start: Any, stride: Any, target: Any, offset: Any) -> Any:
    """Eight rows of eight floats, `stride` apart, become 64 floats, column by column."""
    lanes = Lanes(8)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        def row(kind: Any, place: Any, number: int) -> Any:
            array, first, step = place
            at = builder.add(first, builder.mul(step, first.type(number)))
            return _address(context, builder, kind, array, at, lanes)

        rows = [builder.load(row(source, arguments[:3], i), align=8) for i in range(8)]
        halves = [
            ir.VectorType(_INDEX, 8)([h + i // 2 + i % 2 * 8 for i in range(8)]) for h in (0, 4)
        ]
        for _ in range(3):
            rows = [
                builder.shuffle_vector(rows[i // 2], rows[i // 2 + 4], halves[i % 2])
                for i in range(8)
            ]
        for i, column in enumerate(rows):
            builder.store(column, row(target, [*arguments[3:], arguments[4].type(8)], i), align=8)
        return context.get_dummy_value()

    return types.none(source, types.intp, types.intp, target, types.intp), generate


def _define(instruction: str, *operators: Any) -> None:
    def result_type(left: Any, right: Any) -> Lanes | None:
        kinds = {left, right} - {types.float64}
        return next(iter(kinds)) if [type(kind) for kind in kinds] == [Lanes] else None

    def generate(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = (_widened(builder, value, signature.return_type) for value in arguments)
        return getattr(builder, instruction)(left, right, flags=_FLAGS)

    for each in operators:
        type_callable(each)(lambda _: result_type)
        for pair in ((Lanes, Lanes), (Lanes, types.float64), (types.float64, Lanes)):
            lower_builtin(each, *pair)(generate)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)
