"""NumPy's masked arrays: a result is masked wherever an argument is."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuerf._arrays import Call, plain
from gpuerf._backends.loop import Function


def apply(
    call: Call, function: Function, arguments: Sequence[Any], out: Any, where: Any, dtype: Any
) -> Any:
    def bare(value: Any) -> Any:
        return value.data if np.ma.isMaskedArray(value) else value

    given = plain.unpack_outputs(function, out)
    mask: Any = np.False_
    for argument in arguments:
        mask = mask | np.ma.getmask(argument)
    values = call(function.name, list(map(bare, arguments)), tuple(map(bare, given)), where, dtype)

    results = []
    for value, output in zip(values if function.outputs > 1 else [values], given, strict=True):
        if output is None:
            results.append(np.ma.array(value, mask=np.broadcast_to(mask, value.shape).copy())[()])
            continue
        if np.ma.isMaskedArray(output):
            output.mask = np.where(where, mask, np.ma.getmaskarray(output))
        results.append(output)
    return tuple(results) if function.outputs > 1 else results[0]
