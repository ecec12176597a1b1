"""xarray's objects, aligned by their labels as for a NumPy ufunc."""

from collections.abc import Sequence
from typing import Any

import xarray

from gpuerf._arrays import Call
from gpuerf._backends.loop import Function


def apply(call: Call, function: Function, arguments: Sequence[Any], dtype: Any) -> Any:
    return xarray.apply_ufunc(
        lambda *data: call(function.name, data, dtype=dtype),
        *arguments,
        output_core_dims=[()] * function.outputs,
        join=xarray.get_options()["arithmetic_join"],
        dask="allowed",
        keep_attrs=True,
    )
