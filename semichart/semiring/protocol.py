"""What a semiring is."""

from typing import Any, Protocol, runtime_checkable

from typing_extensions import TypeVar

from semichart.rule import Rule

T = TypeVar("T", default=Any)


@runtime_checkable
class Semiring(Protocol[T]):
    """What to compute over the trees of a sentence. Any object with these five members is one.

    A tree's value is its rule ⊗ its children from left to right, and a sentence's value is the ⊕
    over its trees. A semiring may also offer `star(a)`, the sum 1 ⊕ a ⊕ a⊗a ⊕ …, and may set
    `commutative` and `idempotent` to true. Its operations must not change their arguments.
    """

    @property
    def zero(self) -> T:
        """The value of no tree at all."""

    @property
    def one(self) -> T:
        """The value that ⊗ leaves unchanged."""

    def oplus(self, a: T, b: T, /) -> T:
        """Another way to build the same thing."""

    def otimes(self, a: T, b: T, /) -> T:
        """The next piece of one way."""

    def lift(self, rule: Rule, /) -> T:
        """A rule's weight in this semiring."""


def require_semiring(semiring: object) -> None:
    """Raise a TypeError that says what is wrong, unless `semiring` is one."""
    if isinstance(semiring, type):
        raise TypeError(f"pass a semiring, not its class: {semiring.__name__}()")
    members = ("zero", "one", "oplus", "otimes", "lift")
    if missing := [name for name in members if not hasattr(semiring, name)]:
        raise TypeError(f"{semiring!r} is not a semiring: it has no {', '.join(missing)}")
