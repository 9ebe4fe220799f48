"""Arrays as compiled kernels see them: a pointer and a length."""

import operator
from functools import cache
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


class TableType(types.Type):
    """An array with no reference count and no negative indices, both of which cost time."""

    def __init__(self, stored: Any) -> None:
        self.stored = stored
        self.entry = types.int64 if isinstance(stored, types.Integer) else stored
        super().__init__(f"table_{stored}")


@register_model(TableType)
class _TableModel(models.StructModel):
    def __init__(self, manager: Any, table: TableType) -> None:
        members = [("data", types.CPointer(table.stored)), ("length", types.int64)]
        super().__init__(manager, table, members)


@type_callable(len)
def _type_len(context: Any) -> Any:
    return lambda table: types.int64 if isinstance(table, TableType) else None


@type_callable(operator.getitem)
def _type_getitem(context: Any) -> Any:
    return lambda table, index: table.entry if isinstance(table, TableType) else None


@type_callable(operator.setitem)
def _type_setitem(context: Any) -> Any:
    def typer(table: Any, index: Any, value: Any) -> Any:
        return types.none(table, types.int64, table.entry) if isinstance(table, TableType) else None

    return typer


def address_of(builder: Any, table: Any, index: Any) -> Any:
    return builder.gep(builder.extract_value(table, 0), [index], inbounds=True)


@lower_builtin(len, TableType)
def _lower_len(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


@lower_builtin(operator.getitem, TableType, types.Integer)
def _lower_getitem(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    table, index = signature.args
    address = address_of(builder, args[0], context.cast(builder, args[1], index, types.int64))
    stored = context.unpack_value(builder, table.stored, address)
    return context.cast(builder, stored, table.stored, table.entry)


@lower_builtin(operator.setitem, TableType, types.Integer, types.Any)
def _lower_setitem(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    table, _, value = signature.args
    stored = context.cast(builder, args[2], value, table.stored)
    context.pack_value(builder, table.stored, stored, address_of(builder, args[0], args[1]))
    return context.get_dummy_value()


@cache
def type_class(named_tuple: type) -> Any:
    """A Numba type for one class of named tuples, so that it can have methods of its own."""
    own = type(f"{named_tuple.__name__}Type", (types.NamedTuple,), {})
    register_model(own)(models.TupleModel)
    return own


def with_tables(width: int) -> Any:
    """A compiled function that turns the arrays in nested tuples into tables.

    A two-dimensional array becomes a table of tuples of `width` numbers.
    """

    def retyped(kind: Any) -> Any:
        if isinstance(kind, types.Array):
            if kind.layout != "C":
                raise TypeError("kernels take contiguous arrays")
            return TableType(types.UniTuple(kind.dtype, width) if kind.ndim == 2 else kind.dtype)
        if isinstance(kind, types.BaseTuple):
            members = [retyped(member) for member in kind]
            if owner := getattr(kind, "instance_class", None):
                return type_class(owner)(members, owner)
            return types.Tuple(members)
        return kind

    def converted(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, value)
            table = context.make_helper(builder, retyped(kind))
            table.data = builder.bitcast(array.data, table.data.type)
            table.length = builder.extract_value(array.shape, 0)
            return table._getvalue()
        if isinstance(kind, types.BaseTuple):
            members = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
            values = [converted(context, builder, *member) for member in members]
            return context.make_tuple(builder, retyped(kind), values)
        return value

    @intrinsic
    def convert(typing_context: Any, kind: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return converted(context, builder, kind, args[0])

        return retyped(kind)(kind), generate

    return convert
