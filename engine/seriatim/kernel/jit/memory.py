"""Arrays, rows and named tuples in machine code, and the primitives that work on them.

Numba's own arrays are seven words each, and it passes a tuple of them word by word, so a call that takes the records
would pass over two hundred. Here an array is an address and a size, and a row or a named tuple is one address.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import (
    lower_builtin,
    lower_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from seriatim.kernel.jit.entry import CHECK_BOUNDS, Bundle, Shape
from seriatim.kernel.jit.marks import Marked
from seriatim.kernel.jit.primitives import MIXER
from seriatim.kernel.jit.rows import WORD

INTEGER = ir.IntType(64)
ADDRESS = ir.IntType(8).as_pointer()
_ARRAY = ir.LiteralStructType([ADDRESS, INTEGER])
_numbers: dict[Any, int] = {}


def _number(thing: Any) -> int:
    """A short name for a dtype or a shape, since Numba tells types apart by name."""
    return _numbers.setdefault(thing, len(_numbers))


class ArrayType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: np.dtype[Any]) -> None:
        super().__init__(f"Array{_number(dtype)}")
        self.stored = dtype


class RowType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: np.dtype[Any]) -> None:
        super().__init__(f"Row{_number(dtype)}")
        self.stored = dtype


class BundleType(types.Type):  # type: ignore[misc]
    """A named tuple that Python passed. It can't change during the call."""

    def __init__(self, bundle: Bundle) -> None:
        super().__init__(f"Bundle{_number(bundle)}")
        self.members, offset = {}, 0
        for name, shape in bundle.fields:
            self.members[name] = shape, offset
            offset += size_of(shape)


for _kind, _layout in (ArrayType, _ARRAY), (RowType, ADDRESS), (BundleType, ADDRESS):
    register_model(_kind)(lambda manager, kind, layout=_layout: models.PrimitiveModel(manager, kind, layout))


def size_of(shape: Shape) -> int:
    """In bytes, as `entry` packs it."""
    if isinstance(shape, Bundle):
        return sum(size_of(each) for _, each in shape.fields)
    return 0 if isinstance(shape, Marked) else 2 * WORD if isinstance(shape, np.dtype) else WORD


def type_of_shape(shape: Shape) -> Any:
    if isinstance(shape, Marked):
        return shape._numba_type_
    if isinstance(shape, Bundle):
        return BundleType(shape)
    return ArrayType(shape) if isinstance(shape, np.dtype) else types.int64 if shape is int else types.float64


def _type_of_element(dtype: np.dtype[Any]) -> Any:
    """What reading one gives. Every integer becomes 64 bits wide."""
    if dtype.subdtype:
        return ArrayType(dtype.base)
    return RowType(dtype) if dtype.names else types.float64 if dtype.kind == "f" else types.int64


def _past(builder: Any, address: Any, count: Any, kind: Any) -> Any:
    """The address of a `kind` that lies `count` bytes on."""
    return builder.bitcast(builder.gep(address, [count], inbounds=True), kind.as_pointer())


def _array(builder: Any, address: Any, size: Any) -> Any:
    return builder.insert_value(builder.insert_value(ir.Constant(_ARRAY, None), address, 0), size, 1)


def apart(instruction: Any, dtype: np.dtype[Any]) -> Any:
    """Tell LLVM that memory of one dtype never overlaps memory of another, so that it can keep fields in registers."""
    module, zero = instruction.module, INTEGER(0)
    kind = module.add_metadata([f"dtype {_number(dtype)}", module.add_metadata(["seriatim"]), zero])
    instruction.set_metadata("tbaa", module.add_metadata([kind, kind, zero]))
    return instruction


def unpack(context: Any, builder: Any, shape: Shape, words: Any, offset: int) -> Any:
    """One value from the block that `entry` packed."""

    def read(kind: Any, more: int = 0) -> Any:
        value = builder.load(_past(builder, words, INTEGER(offset + more), kind))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(shape, Marked):
        return context.get_dummy_value()
    if isinstance(shape, Bundle):
        return _past(builder, words, INTEGER(offset), ADDRESS.pointee)
    if isinstance(shape, np.dtype):
        return _array(builder, read(ADDRESS), read(INTEGER, WORD))
    return read(INTEGER if shape is int else ir.DoubleType())


def address_in(context: Any, builder: Any, kind: ArrayType, array: Any, index: Any, count: int = 1) -> Any:
    """The address of an element. Tests check that it, and the others of `count`, are within the array."""
    if CHECK_BOUNDS:
        for end in index, builder.add(index, INTEGER(count - 1)):
            cgutils.do_boundscheck(context, builder, end, builder.extract_value(array, 1))
    skipped = builder.mul(index, INTEGER(kind.stored.itemsize), flags=["nsw"])
    return builder.gep(builder.extract_value(array, 0), [skipped], inbounds=True)


def _read(context: Any, builder: Any, address: Any, dtype: np.dtype[Any], owner: np.dtype[Any]) -> Any:
    if dtype.subdtype:
        return _array(builder, address, INTEGER(dtype.shape[0]))
    if dtype.names:
        return address
    stored = from_dtype(dtype)
    value = apart(builder.load(builder.bitcast(address, context.get_data_type(stored).as_pointer())), owner)
    return context.cast(builder, value, stored, _type_of_element(dtype))


def _write(context: Any, builder: Any, address: Any, value: Any, dtype: np.dtype[Any], owner: np.dtype[Any]) -> None:
    value = context.cast(builder, value, _type_of_element(dtype), from_dtype(dtype))
    apart(builder.store(value, builder.bitcast(address, value.type.as_pointer())), owner)


@infer_getattr
class _ArrayAttributes(AttributeTemplate):  # type: ignore[misc]
    key = ArrayType

    def resolve_size(self, _: ArrayType) -> Any:
        return types.int64


@infer_getattr
class _RowFields(AttributeTemplate):  # type: ignore[misc]
    key = RowType

    def generic_resolve(self, row: RowType, name: str) -> Any:
        return _type_of_element(row.stored[name]) if name in (row.stored.names or ()) else None


@infer_getattr
class _BundleMembers(AttributeTemplate):  # type: ignore[misc]
    key = BundleType

    def generic_resolve(self, bundle: BundleType, name: str) -> Any:
        return type_of_shape(bundle.members[name][0]) if name in bundle.members else None


class _GetItem(AbstractTemplate):  # type: ignore[misc]
    key = operator.getitem

    def generic(self, args: Any, _: Any) -> Any:
        if isinstance(args[0], ArrayType) and isinstance(args[1], types.Integer):
            return _type_of_element(args[0].stored)(args[0], types.int64)
        return None


class _SetItem(AbstractTemplate):  # type: ignore[misc]
    key = operator.setitem

    def generic(self, args: Any, _: Any) -> Any:
        if isinstance(args[0], ArrayType) and isinstance(args[1], types.Integer):
            return types.none(args[0], types.int64, _type_of_element(args[0].stored))
        return None


def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    return _read(context, builder, address_in(context, builder, kind, *args), kind.stored, kind.stored)


def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    _write(context, builder, address_in(context, builder, kind, *args[:2]), args[2], kind.stored, kind.stored)
    return context.get_dummy_value()


def _field(builder: Any, kind: RowType, row: Any, name: str) -> Any:
    return builder.gep(row, [INTEGER(kind.stored.fields[name][1])], inbounds=True)  # type: ignore[index]


def _get_field(context: Any, builder: Any, kind: RowType, row: Any, name: str) -> Any:
    return _read(context, builder, _field(builder, kind, row, name), kind.stored[name], kind.stored)


def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    kind, dtype = signature.args[0], signature.args[0].stored[name]
    value = context.cast(builder, args[1], signature.args[1], _type_of_element(dtype))
    _write(context, builder, _field(builder, kind, args[0], name), value, dtype, kind.stored)


def _get_member(context: Any, builder: Any, kind: BundleType, words: Any, name: str) -> Any:
    shape, offset = kind.members[name]
    return unpack(context, builder, shape, words, offset)


infer_global(operator.getitem, types.Function(_GetItem))
infer_global(operator.setitem, types.Function(_SetItem))
lower_builtin(operator.getitem, ArrayType, types.Integer)(_get_item)
lower_builtin(operator.setitem, ArrayType, types.Integer, types.Number)(_set_item)
lower_getattr(ArrayType, "size")(lambda context, builder, kind, array: builder.extract_value(array, 1))
lower_getattr_generic(RowType)(_get_field)
lower_setattr_generic(RowType)(_set_field)
lower_getattr_generic(BundleType)(_get_member)


# Each primitive takes its arguments' types, and returns its signature and the function that writes it.
def quotient(number: Any, divisor: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.udiv(*(builder.trunc(each, ir.IntType(32)) for each in args)), INTEGER)

    return types.int64(types.int64, types.int64), lower


def blank(like: ArrayType) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = cgutils.alloca_once(builder, ir.ArrayType(INTEGER, like.stored.itemsize // WORD))
        cgutils.memset(builder, builder.bitcast(words, ADDRESS), INTEGER(like.stored.itemsize), 0)
        return builder.bitcast(words, ADDRESS)

    return RowType(like.stored)(like), lower


def copy_row(row: RowType, rows: ArrayType, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = address_in(context, builder, rows, *args[1:])
        cgutils.raw_memcpy(builder, place, args[0], INTEGER(rows.stored.itemsize), 1)
        return context.get_dummy_value()

    return types.none(RowType(rows.stored), rows, types.int64), lower


def word(row: RowType, place: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return apart(builder.load(_past(builder, args[0], builder.mul(args[1], INTEGER(WORD)), INTEGER)), row.stored)

    return types.int64(row, types.int64), lower


def mix(bits: Any, salt: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        multiplier = builder.mul(builder.add(args[1], INTEGER(1)), INTEGER(MIXER - 2**64))
        multiplier = builder.or_(builder.xor(multiplier, builder.lshr(multiplier, INTEGER(29))), INTEGER(1))
        return builder.lshr(builder.mul(args[0], multiplier), INTEGER(1))

    return types.int64(types.int64, types.int64), lower


def lowest_bit(bits: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, args: builder.cttz(args[0], ir.IntType(1)(0))


def count_bits(bits: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])
