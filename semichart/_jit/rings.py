"""What a kernel computes with, as plain Python. `vectors.py` has the compiled twins."""

from __future__ import annotations

from typing import Any, Protocol, TypeAlias, cast

import numpy as np

from semichart.semiring.machine.arithmetic import OBJECT, Array, Operations, Value

Block: TypeAlias = list[Value]
MASK_BITS = 63  # in a set of bits, so that it is never negative


def lowest_bit(mask: int) -> int:
    """The position of the lowest set bit."""
    return (mask & -mask).bit_length() - 1


def lanes_of(operations: Operations) -> int:
    """How many values a block holds."""
    return {np.dtype(bool): 32, OBJECT: 16}.get(operations.dtype, 8)


class Ring(Protocol):
    """A semiring's operations on single values, and in `blocks` on several at once."""

    zero: Value
    blocks: Blocks

    def is_zero(self, value: Value) -> bool: ...
    def oplus(self, a: Value, b: Value) -> Any: ...
    def otimes(self, a: Value, b: Value) -> Any: ...


class PythonRing:
    def __init__(self, operations: Operations) -> None:
        self._operations, self.zero = operations, operations.zero
        self._by_identity = operations.dtype == OBJECT
        self.blocks = Blocks(self, operations)

    def is_zero(self, value: Value) -> bool:
        return value is self.zero if self._by_identity else bool(value == self.zero)

    def oplus(self, a: Value, b: Value) -> Value:
        return b if self.is_zero(a) else a if self.is_zero(b) else self._operations.oplus(a, b)

    def otimes(self, a: Value, b: Value) -> Value:
        return self.zero if self.is_zero(a) or self.is_zero(b) else self._operations.otimes(a, b)


class Blocks:
    """The same operations on blocks of up to `lanes` values, place by place.

    Compiled, a block is a vector register. Its places from `count` on hold anything until
    `trim` makes them zero; here they are simply left out.
    """

    def __init__(self, ring: Ring, operations: Operations) -> None:
        self.lanes = lanes_of(operations)
        self._ring, self._operations = ring, operations
        self._zeros = [ring.zero] * self.lanes

    def zeros(self) -> Block:
        return self._zeros

    def repeat(self, value: Value) -> Block:
        return self._zeros if self._ring.is_zero(value) else [value] * self.lanes

    def oplus(self, first: Block, second: Block) -> Block:
        if first is self._zeros:
            return second
        zero, oplus = self._ring.zero, self._operations.oplus
        return [
            a if b is zero else b if a is zero else oplus(a, b)
            for a, b in zip(first, second, strict=False)
        ]

    def otimes(self, first: Block, second: Block) -> Block:
        zero, otimes = self._ring.zero, self._operations.otimes
        return [
            zero if a is zero or b is zero else otimes(a, b)
            for a, b in zip(first, second, strict=False)
        ]

    def trim(self, block: Block, count: int) -> Block:
        return block

    def any(self, block: Block) -> bool:
        """Whether a place is not zero."""
        zero = self._ring.zero
        return any(value is not zero for value in block)

    def load(self, values: Array, at: int, count: int) -> Block:
        return values[at : at + min(count, self.lanes)]  # type: ignore[return-value]

    def store(self, values: Array, at: int, block: Block) -> None:
        values[at : at + len(block)] = block


class MachineValues:
    """An array of machine values, read and written as the Python values that they stand for."""

    def __init__(self, array: Array, operations: Operations) -> None:
        self._array, self._unpack = array, operations.unpack

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, at: int | slice) -> Any:
        if isinstance(at, slice):
            return self._unpack(self._array[at])
        return self._unpack(self._array[at : at + 1])[0]

    def __setitem__(self, at: int | slice, value: Value) -> None:
        self._array[at] = value


def new_values(operations: Operations, most: int) -> Array:
    """Room for up to `most` values. Memory is taken only as blocks are stored, in order."""
    if operations.dtype == OBJECT:
        return cast(Array, [])  # which kernels index as they do an array
    size, cache_line = most * operations.dtype.itemsize, 64
    memory = np.empty(size + cache_line, np.uint8)
    aligned = memory[-memory.ctypes.data % cache_line :][:size]
    return aligned.view(operations.dtype.base).reshape(most, *operations.dtype.shape)


def filled_values(operations: Operations, count: int) -> Array:
    """`count` zeros, held as `new_values` would hold them."""
    if operations.dtype == OBJECT:
        return cast(Array, [operations.zero] * count)
    values = new_values(operations, count)
    values[:] = operations.zero
    return values
