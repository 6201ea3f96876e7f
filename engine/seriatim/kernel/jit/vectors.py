"""`Lanes` in machine code. LLVM maps them onto whatever the processor has: AVX-512, AVX2, SSE2 or NEON.

Each primitive takes its arguments' types, and returns its signature and the function that writes it. `primitives` says
what it means.
"""

import operator
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from seriatim.kernel.jit.memory import INTEGER, address_in, apart
from seriatim.kernel.jit.primitives import LANES, WIDE


class _LanesType(types.Type):  # type: ignore[misc]
    pass


# Three fours, because LLVM takes a vector of twelve apart at every branch and loop, and because a year
# then never straddles a cache line in the middle of a vector.
_PARTS = (range(4), range(4, 8), range(8, 12))
_VECTORS = [ir.VectorType(ir.DoubleType(), len(part)) for part in _PARTS]
_ALL = ir.LiteralStructType(_VECTORS)
_INDEX = ir.IntType(32)
_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _ALL))


def _constant(values: Iterable[float]) -> Any:
    numbers = [float(value) for value in values]
    return ir.Constant(ir.VectorType(ir.DoubleType(), len(numbers)), numbers)


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes))


def _parts(context: Any, builder: Any, value: Any, kind: Any) -> list[Any]:
    """The vectors of some lanes, or of a number spread over them."""
    if kind == _LANES:
        return [builder.extract_value(value, at) for at in range(len(_PARTS))]
    number = context.cast(builder, value, kind, types.float64)
    one = builder.insert_element(ir.Constant(_VECTORS[0], None), number, _INDEX(0))
    return [_pick(builder, one, [0] * len(part)) for part in _PARTS]


def _joined(builder: Any, vectors: Iterable[Any]) -> Any:
    joined = ir.Constant(_ALL, None)
    for at, vector in enumerate(vectors):
        joined = builder.insert_value(joined, vector, at)
    return joined


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """`emit` takes the builder, one part's lane numbers, and that part of each argument."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = (_parts(context, builder, *pair) for pair in zip(args, signature.args, strict=True))
        return _joined(builder, (emit(builder, *part) for part in zip(_PARTS, *parts, strict=True)))

    return lower


def _define_operator(function: Any, instruction: str) -> None:
    type_callable(function)(lambda _: lambda left, right: _LANES if _LANES in (left, right) else None)
    lower = _lowering(lambda builder, _, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))
    for kinds in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(function, *kinds)(lower)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _addresses(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    first = address_in(context, builder, signature.args[0], args[0], args[1], LANES)
    starts = (builder.gep(first, [INTEGER(8 * part[0])], inbounds=True) for part in _PARTS)
    return [builder.bitcast(start, vector.as_pointer()) for start, vector in zip(starts, _VECTORS, strict=True)]


def load(array: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        addresses = _addresses(context, builder, signature, args)
        return _joined(builder, (apart(builder.load(address, align=8), array.stored) for address in addresses))

    return _LANES(array, index), lower


def store(array: Any, index: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        addresses = _addresses(context, builder, signature, args)
        for vector, address in zip(_parts(context, builder, args[2], value), addresses, strict=True):
            apart(builder.store(vector, address, align=8), array.stored)
        return context.get_dummy_value()

    return types.none(array, index, value), lower


def numbers() -> Any:
    return _LANES(), _lowering(lambda _, lanes: _constant(lanes))


def spread(value: Any) -> Any:
    return _LANES(value), _lowering(lambda _, __, vector: vector)


def from_lane(lane: Any, value: Any, before: Any) -> Any:
    def emit(builder: Any, lanes: range, lane: Any, value: Any, before: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">=", _constant(lanes), lane), value, before)

    return _LANES(lane, value, before), _lowering(emit)


def larger(a: Any, b: Any) -> Any:
    return _LANES(a, b), _lowering(lambda builder, _, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def total(value: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, args: Any) -> Any:
        four = reduce(builder.fadd, _parts(context, builder, args[0], value))
        two = builder.fadd(_pick(builder, four, [0, 1]), _pick(builder, four, [2, 3]))
        return builder.fadd(*(builder.extract_element(two, _INDEX(lane)) for lane in (0, 1)))

    return types.float64(value), lower


def running(value: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, args: Any) -> Any:
        sums: list[Any] = []
        for vector in _parts(context, builder, args[0], value):
            for lanes in [4, 0, 1, 2], [4, 4, 0, 1]:
                shifted = builder.shuffle_vector(
                    vector, _constant([0] * 4), ir.Constant(ir.VectorType(_INDEX, 4), lanes)
                )
                vector = builder.fadd(vector, shifted)
            sums.append(builder.fadd(vector, _pick(builder, sums[-1], [3] * 4)) if sums else vector)
        return _joined(builder, sums)

    return _LANES(value), lower


def in_lane(value: Any, lane: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, args: Any) -> Any:
        number, within = ir.DoubleType()(0), builder.and_(args[1], INTEGER(3))
        for part, vector in zip(_PARTS, _parts(context, builder, args[0], value), strict=True):
            reached = builder.icmp_signed(">=", args[1], INTEGER(part[0]))
            number = builder.select(reached, builder.extract_element(vector, within), number)
        return number

    return types.float64(value, lane), lower


def powers(ratio: Any) -> Any:
    def emit(builder: Any, lanes: range, square: Any) -> Any:
        result = one = _constant(1 for _ in lanes)
        for bit in 1, 2, 4, 8:
            has_bit = ir.Constant(ir.VectorType(ir.IntType(1), len(lanes)), [int(lane & bit > 0) for lane in lanes])
            result = builder.fmul(result, builder.select(has_bit, square, one))
            square = builder.fmul(square, square)
        return result

    return _LANES(ratio), _lowering(emit)


def _comparing_bytes(comparison: str, text: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.VectorType(ir.IntType(8), WIDE)
        address = builder.bitcast(address_in(context, builder, text, args[0], args[1], WIDE), kind.as_pointer())
        one = builder.insert_element(ir.Constant(kind, None), builder.trunc(args[2], kind.element), _INDEX(0))
        found = builder.icmp_signed(
            comparison, apart(builder.load(address, align=1), text.stored), _pick(builder, one, [0] * WIDE)
        )
        return builder.zext(builder.bitcast(found, ir.IntType(WIDE)), INTEGER)

    return types.int64(text, types.int64, types.int64), lower


def places_of(text: Any, index: Any, byte: Any) -> Any:
    return _comparing_bytes("==", text)


def places_outside(text: Any, index: Any, least: Any) -> Any:
    return _comparing_bytes("<", text)
