"""Declares an elementwise function. The back ends, the build and the command all read this."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar, cast

from gpuerf._backends.loop import FUNCTIONS, Function

_Signature = TypeVar("_Signature")


class Ops(Protocol):
    """What a derivative rule may use, besides arithmetic. Each framework's module has one."""

    def __call__(self, function: Function | str, *inputs: Any) -> Any: ...
    def complex(self, real: Any, imag: Any) -> Any: ...
    def is_complex(self, z: Any) -> bool: ...
    def parts(self, z: Any) -> tuple[Any, Any]: ...
    def where(self, condition: Any, a: Any, b: Any) -> Any: ...


class Public(NamedTuple):
    call: Callable[..., Any]
    function: Function
    example: Callable[[Any, Any], list[Any]]  # arguments in its domain, from |x| < 9 and any y
    choose: Callable[..., Function] | None  # what to run, given its keyword options

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the arguments that are arrays."""
        names = self.call.__code__.co_varnames
        return tuple(name for name in names if name != "out")[: self.function.inputs]

    @property
    def positional(self) -> tuple[str, ...]:
        return tuple(name for name in self.inputs if name not in (self.call.__kwdefaults__ or {}))

    def by_position(self, *arrays: Any) -> Any:
        """Call the function, with the arrays that it takes as keywords following the others."""
        return self.call(**dict(zip(self.inputs, arrays, strict=False)))


PUBLIC: dict[str, Public] = {}  # by their names under gpuerf


def private(name: str, **fields: Any) -> Function:
    FUNCTIONS[name] = Function(name, **fields)
    return FUNCTIONS[name]


def declare(
    signature: type[_Signature],
    *,
    name: str = "",
    example: Callable[[Any, Any], list[Any]] = lambda x, y: [x + 1j * y],
    choose: Callable[..., Function] | None = None,
    **fields: Any,
) -> Callable[[Callable[..., Any]], _Signature]:
    """`signature` is for type checkers, and `fields` are those of `Function`."""

    def register(call: Callable[..., Any]) -> _Signature:
        module = call.__module__.removeprefix("gpuerf.")
        path = call.__name__ if module.startswith("_") else f"{module}.{call.__name__}"
        PUBLIC[path] = Public(call, private(name or call.__name__, **fields), example, choose)
        return cast(_Signature, call)

    return register


def by_position(outs: tuple[Any, ...], out: Any, count: int) -> Any:
    """The `out` of a function with several results."""
    if not outs:
        return out
    if out is not None:
        raise TypeError("give the outputs by position or as out, not both")
    if len(outs) == 1 and isinstance(outs[0], tuple):
        return outs[0]
    return outs + (None,) * (count - len(outs))
