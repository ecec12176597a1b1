"""JAX arrays, eagerly and under its transformations."""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from gpuerf._arrays import Call, dlpack, kind_of, xla
from gpuerf._arrays.dtypes import PYTHON_SCALARS, choose_loop
from gpuerf._arrays.rules import Rules
from gpuerf._backends.loop import Function, Loop, find


def is_traced(value: Any) -> bool:
    return isinstance(value, jax.core.Tracer)


def _sample(argument: Any) -> Any:
    """What decides the precision. A traced Python number still has no say."""
    if type(argument) in PYTHON_SCALARS:
        return argument
    if is_traced(argument) and argument.weak_type:
        return 0j if jnp.iscomplexobj(argument) else 0.0
    is_narrow = jnp.issubdtype(argument.dtype, jnp.floating) and argument.dtype.itemsize < 4
    return np.empty(0, np.float16 if is_narrow else argument.dtype)


def apply(enter: Call, function: Function, arguments: Sequence[Any], dtype: Any) -> Any:
    operands = [
        a if type(a) in PYTHON_SCALARS or kind_of(a) == "jax" else np.asarray(a) for a in arguments
    ]
    wanted = choose_loop(function, list(map(_sample, operands)), dtype).dtype
    loop = Loop(function, jax.dtypes.canonicalize_dtype(wanted))
    if not any(map(is_traced, operands)):
        # DLPack and NumPy lack bfloat16 and its kin.
        widened = [
            a.astype("f") if getattr(a, "dtype", wanted).kind == "V" else a for a in operands
        ]
        return dlpack.apply(
            enter, function, widened, loop.dtype if loop in function.loops() else wanted
        )
    if loop not in function.loops():
        raise TypeError(f"{function.name} is in double precision only; set jax_enable_x64")
    inputs = [jnp.asarray(operand, loop.dtype) for operand in operands]
    outputs = _differentiable(function.key)(*inputs)
    return outputs if function.outputs > 1 else outputs[0]


def bare(name: str, value: Any, unit: Any) -> tuple[Any, Any]:
    if is_traced(value):
        raise TypeError(f"JAX cannot trace {name} through gpuerf; pass it as a constant")
    return np.asarray(value.astype("f") if value.dtype.kind == "V" else value), unit


class _Ops(Rules):
    complex, is_complex = staticmethod(jax.lax.complex), staticmethod(jnp.iscomplexobj)
    where = staticmethod(jnp.where)

    def __init__(self) -> None:
        super().__init__(self._evaluate_here)

    @staticmethod
    def _evaluate_here(function: Function, inputs: Sequence[Any]) -> Any:
        common = jnp.result_type(*inputs)
        outputs = _differentiable(function.key)(*(jnp.asarray(x, common) for x in inputs))
        return outputs if function.outputs > 1 else outputs[0]

    def parts(self, z: Any) -> tuple[Any, Any]:
        return jnp.real(z), jnp.imag(z)


@functools.cache
def _differentiable(key: str) -> Any:
    function = find(key)
    evaluate = jax.custom_jvp(functools.partial(xla.elementwise, function))

    def jvp(inputs: Any, given: Any) -> Any:
        known = [None if isinstance(t, jax.custom_derivatives.SymbolicZero) else t for t in given]
        return evaluate(*inputs), _Ops().tangents(function, inputs, known)

    evaluate.defjvp(jvp, symbolic_zeros=True)
    return evaluate
