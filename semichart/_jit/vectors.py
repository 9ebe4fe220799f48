"""The compiled twins of `rings.py`: blocks as LLVM vectors.

LLVM fits a vector to whatever registers the processor has, so no instruction set is assumed.
"""

from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from semichart._jit.pointers import TableType, address_of
from semichart._jit.rings import lanes_of
from semichart.semiring.machine.arithmetic import Operations

INLINED = {
    "forceinline": True,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_INDEX, _LANE = ir.IntType(64), ir.IntType(32)
_BLOCKS_AHEAD = 2


class _Vector(types.Type):
    def __init__(self, scalar: Any, lanes: int) -> None:
        self.scalar, self.lanes = scalar, lanes
        super().__init__(f"vector_{lanes}_{scalar}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.scalar).get_data_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


@intrinsic
def lowest_bit(typing_context: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.true_bit)

    return types.int64(types.int64), generate


def compiled_ring(
    name: str, operations: Operations, oplus: Callable[..., Any], otimes: Callable[..., Any]
) -> ModuleType:
    """A `Ring` for compiled code: a module, whose members Numba resolves as it compiles."""
    blocks = _BlockCode(operations)
    zero, value = operations.zero, blocks.value
    ring = ModuleType(name)
    scalar = numba.njit(value(value, value), **INLINED)
    vars(ring).update(
        zero=zero,
        is_zero=numba.njit(**INLINED)(lambda a: a == zero),
        oplus=scalar(lambda a, b: oplus(a, b)),
        otimes=scalar(lambda a, b: otimes(a, b)),
        blocks=ModuleType(f"{name}_blocks"),
    )
    vars(ring.blocks).update(blocks.members(ring.oplus, ring.otimes))
    return ring


class _BlockCode:
    """Code for blocks. A block is a tuple of vectors, one for each number in a value."""

    def __init__(self, operations: Operations) -> None:
        self.zero, self.lanes = operations.zero, lanes_of(operations)
        self.scalar = numba.from_dtype(operations.dtype.base)
        self.is_tuple = bool(operations.dtype.shape)
        self.width = operations.dtype.shape[0] if self.is_tuple else 1
        self.value = types.UniTuple(self.scalar, self.width) if self.is_tuple else self.scalar
        self.block = types.UniTuple(_Vector(self.scalar, self.lanes), self.width)

    def members(self, oplus: Any, otimes: Any) -> dict[str, Any]:
        block, table, index = self.block, TableType(self.value), types.int64

        @intrinsic
        def zeros(typing_context: Any) -> Any:
            return block(), self._generator(self._zeros)

        @intrinsic
        def repeat(typing_context: Any, value: Any) -> Any:
            return block(self.value), self._generator(self._repeat)

        @intrinsic
        def trim(typing_context: Any, values: Any, count: Any) -> Any:
            return block(block, index), self._generator(self._trim)

        @intrinsic
        def any_(typing_context: Any, values: Any) -> Any:
            return types.boolean(block), self._generator(self._any)

        @intrinsic
        def load(typing_context: Any, values: Any, at: Any, count: Any) -> Any:
            return block(table, index, index), self._generator(self._load)

        @intrinsic
        def store(typing_context: Any, values: Any, at: Any, new: Any) -> Any:
            return types.none(table, index, block), self._generator(self._store)

        members = {"zeros": zeros, "repeat": repeat, "trim": trim, "any": any_}
        members |= {"oplus": self._lifted(oplus), "otimes": self._lifted(otimes)}
        return members | {"load": load, "store": store, "lanes": self.lanes}

    def _generator(self, emit: Callable[..., Any]) -> Callable[..., Any]:
        return lambda context, builder, signature, args: emit(context, builder, *args)

    def _lifted(self, operation: Any) -> Any:
        @intrinsic
        def lanewise(typing_context: Any, first: Any, second: Any) -> Any:
            def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
                return self._lanewise(context, builder, operation, args)

            return self.block(self.block, self.block), generate

        # A function of its own is turned into vector instructions before it is inlined.
        return numba.njit(**INLINED)(lambda first, second: lanewise(first, second))

    def _lanewise(self, context: Any, builder: Any, operation: Any, blocks: Sequence[Any]) -> Any:
        """A loop over the lanes, marked so that LLVM takes all of them in one step."""
        vector = context.get_value_type(self.block.dtype)
        first, second, result = (
            [cgutils.alloca_once(builder, vector) for _ in range(self.width)] for _ in range(3)
        )
        for block, slots in zip(blocks, (first, second), strict=True):
            for part, slot in zip(cgutils.unpack_tuple(builder, block), slots, strict=True):
                builder.store(part, slot)
        signature = self.value(self.value, self.value)
        call = context.get_function(types.Dispatcher(operation), signature)

        entry, loop, done = (
            builder.block,
            builder.append_basic_block(),
            builder.append_basic_block(),
        )
        builder.branch(loop)
        builder.position_at_end(loop)
        lane = builder.phi(_INDEX)

        def place(slot: Any) -> Any:
            return builder.gep(builder.bitcast(slot, vector.element.as_pointer()), [lane])

        operands = [
            self._join(context, builder, [builder.load(place(slot)) for slot in slots])
            for slots in (first, second)
        ]
        numbers = self._split(context, builder, call(builder, operands))
        for number, slot in zip(numbers, result, strict=True):
            builder.store(number, place(slot))
        following = builder.add(lane, _INDEX(1))
        lane.add_incoming(_INDEX(0), entry)
        lane.add_incoming(following, builder.block)
        branch = builder.cbranch(
            builder.icmp_signed("<", following, _INDEX(self.lanes)), loop, done
        )
        branch.set_metadata("llvm.loop", self._loop_hints(builder.module))
        builder.position_at_end(done)
        return cgutils.pack_array(builder, [builder.load(slot) for slot in result])

    def _loop_hints(self, module: Any) -> Any:
        hints = [
            module.add_metadata(["llvm.loop.unroll.disable"]),
            module.add_metadata(["llvm.loop.vectorize.width", _LANE(self.lanes)]),
        ]
        loop = ir.MDValue(module, [], name=str(len(module.metadata)))
        loop.operands = (loop, *hints)  # LLVM wants a loop's node to name itself first
        return loop

    def _split(self, context: Any, builder: Any, value: Any) -> list[Any]:
        """The numbers in a value, as memory holds them."""
        numbers = cgutils.unpack_tuple(builder, value) if self.is_tuple else [value]
        return [context.get_value_as_data(builder, self.scalar, number) for number in numbers]

    def _join(self, context: Any, builder: Any, stored: list[Any]) -> Any:
        is_flag = self.scalar == types.boolean
        numbers = [builder.trunc(n, cgutils.bool_t) for n in stored] if is_flag else stored
        return cgutils.pack_array(builder, numbers) if self.is_tuple else numbers[0]

    def _zeros(self, context: Any, builder: Any) -> Any:
        zero = context.get_constant_generic(builder, self.value, self.zero)
        return self._repeat(context, builder, zero)

    def _repeat(self, context: Any, builder: Any, value: Any) -> Any:
        numbers = self._split(context, builder, value)
        return cgutils.pack_array(builder, [self._splat(builder, number) for number in numbers])

    def _splat(self, builder: Any, number: Any) -> Any:
        empty = ir.VectorType(number.type, self.lanes)(ir.Undefined)
        return _pick(builder, builder.insert_element(empty, number, _LANE(0)), [0] * self.lanes)

    def _with_zeros(self, context: Any, builder: Any, block: Any) -> list[tuple[Any, Any]]:
        zeros = cgutils.unpack_tuple(builder, self._zeros(context, builder))
        return list(zip(cgutils.unpack_tuple(builder, block), zeros, strict=True))

    def _trim(self, context: Any, builder: Any, block: Any, count: Any) -> Any:
        small = ir.IntType(8 if self.scalar == types.boolean else 64)
        most = _INDEX(self.lanes)
        count = builder.select(builder.icmp_signed("<", count, most), count, most)
        places = ir.VectorType(small, self.lanes)([small(lane) for lane in range(self.lanes)])
        kept = builder.icmp_signed("<", places, self._splat(builder, builder.trunc(count, small)))
        pairs = self._with_zeros(context, builder, block)
        return cgutils.pack_array(builder, [builder.select(kept, *pair) for pair in pairs])

    def _any(self, context: Any, builder: Any, block: Any) -> Any:
        compare = builder.fcmp_unordered if self.scalar == types.float64 else builder.icmp_signed
        bits = differing = ir.IntType(self.lanes)(0)
        for pair in self._with_zeros(context, builder, block):
            differing = builder.or_(differing, builder.bitcast(compare("!=", *pair), bits.type))
        return builder.icmp_unsigned("!=", differing, bits)

    def _span(self, context: Any, builder: Any, table: Any, at: Any) -> Any:
        """The memory of a block's values, in which the numbers of each value lie together."""
        numbers = ir.VectorType(context.get_data_type(self.scalar), self.lanes * self.width)
        return builder.bitcast(address_of(builder, table, at), numbers.as_pointer())

    def _load(self, context: Any, builder: Any, table: Any, at: Any, count: Any) -> Any:
        span = self._span(context, builder, table, at)
        # A large chart has too many rows in use at once for the processor to see what comes next.
        _prefetch(builder, builder.gep(span, [_INDEX(_BLOCKS_AHEAD)]))
        numbers = builder.load(span, align=1)
        strides = (range(part, numbers.type.count, self.width) for part in range(self.width))
        return cgutils.pack_array(builder, [_pick(builder, numbers, each) for each in strides])

    def _store(self, context: Any, builder: Any, table: Any, at: Any, block: Any) -> Any:
        span = self._span(context, builder, table, at)
        numbers = span.type.pointee(ir.Undefined)
        for part, vector in enumerate(cgutils.unpack_tuple(builder, block)):
            for lane in range(self.lanes):
                number = builder.extract_element(vector, _LANE(lane))
                numbers = builder.insert_element(numbers, number, _LANE(lane * self.width + part))
        # Left to itself, LLVM turns "store the smaller of this and what is there" into a masked
        # store, which some processors do very slowly. It cannot see through `freeze`.
        builder.store(_frozen(builder, numbers), span, align=1)
        return context.get_dummy_value()


def _prefetch(builder: Any, address: Any) -> None:
    """A hint that memory will be read, which is harmless at any address."""
    pointer = builder.bitcast(address, cgutils.voidptr_t)
    signature = ir.FunctionType(ir.VoidType(), [pointer.type, _LANE, _LANE, _LANE])
    hint = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    for_reading, into_nearest_cache, of_data = _LANE(0), _LANE(3), _LANE(1)
    builder.call(hint, [pointer, for_reading, into_nearest_cache, of_data])


def _pick(builder: Any, vector: Any, lanes: Sequence[int]) -> Any:
    mask = ir.VectorType(_LANE, len(lanes))([_LANE(lane) for lane in lanes])
    return builder.shuffle_vector(vector, vector, mask)


class _Freeze(ir.Instruction):
    def descr(self, text: list[str]) -> None:
        text.append(f"freeze {self.type} {self.operands[0].get_reference()}\n")


def _frozen(builder: Any, value: Any) -> Any:
    instruction = _Freeze(builder.block, value.type, "freeze", [value])
    builder._insert(instruction)
    return instruction
