"""NumPy's functions on numbers with bounds, and arrays of such numbers.

A function either carries the bound, or gives plain floats, which claim nothing.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from lotka.errors import UndefinedError
from lotka.numerics.arithmetic.exact import Enclosure

_BY_OPERATORS = {
    *("add", "subtract", "multiply", "divide", "power", "square", "reciprocal", "matmul"),
    *("negative", "positive", "absolute", "conjugate"),
    *("less", "less_equal", "greater", "greater_equal", "equal", "not_equal"),
}
_BY_BALLS: dict[str, Callable[..., Any]] = {
    **{name: lambda x, name=name: getattr(x, name)() for name in ("exp", "expm1", "log", "log1p")},
    **{name: lambda x, name=name: getattr(x, name)() for name in ("sqrt", "sin", "cos", "tanh")},
    "log10": lambda x: x.log_base(10),
    "log2": lambda x: x.log_base(2),
    "maximum": lambda x, y: x.max(y),
    "minimum": lambda x, y: x.min(y),
}


class ValueArray(np.ndarray[Any, Any]):
    """An array of `Value`s that NumPy's functions of floats accept, as Matplotlib needs."""

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        return apply(ufunc, method, inputs, options)

    def round(self, decimals: Any = 0, out: Any = None) -> Any:
        """Rounded floats."""
        return np.asarray(self, dtype=float).round(decimals, out)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def apply(ufunc: Any, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """A universal function of inputs among which there are `Value`s or arrays of them."""
    arrays = [np.asarray(x, dtype=object if isinstance(x, Enclosure) else None) for x in inputs]
    if outputs := options.get("out", ()):
        options["out"] = tuple(np.asarray(x) if isinstance(x, ValueArray) else x for x in outputs)
    if isinstance(options.get("where"), ValueArray):
        options["where"] = np.asarray(options["where"])
    name = ufunc.__name__
    has_values = any(array.dtype == object for array in arrays)
    has_room = all(x is None or x.dtype in (object, bool) for x in outputs)
    if has_values and has_room and name in _BY_BALLS:
        ufunc = np.frompyfunc(_with_bounds(ufunc), ufunc.nin, 1)
        if method == "reduce" and options.get("axis", 0) is None and not options.get("keepdims"):
            arrays = [arrays[0].ravel()]
    elif not (has_room and name in _BY_OPERATORS):
        arrays = [array.astype(float) if array.dtype == object else array for array in arrays]
    result = getattr(ufunc, method)(*arrays, **options)
    is_array = isinstance(result, np.ndarray) and result.dtype == object
    return result.view(ValueArray) if is_array else result


def _with_bounds(ufunc: Any) -> Callable[..., Any]:
    def on_numbers(*numbers: Any) -> Any:
        value: Any = next((x for x in numbers if isinstance(x, Enclosure)), None)
        if value is None or not all(np.isfinite(x) for x in numbers if isinstance(x, float)):
            return ufunc(*map(float, numbers))
        first, *others = map(value._operand, numbers)
        try:
            return first._through(_BY_BALLS[ufunc.__name__], *others)
        except UndefinedError:  # as for log(0), which must not cost the rest of an array
            return ufunc(*map(float, numbers))

    return on_numbers


def each(function: Callable[..., Any], *arguments: Any) -> Any:
    """The function at each element of its arguments, which are broadcast against each other."""
    grids = np.broadcast_arrays(*map(as_objects, arguments))
    found = np.empty(grids[0].shape, dtype=object)
    for index in np.ndindex(found.shape):
        found[index] = function(*(grid[index] for grid in grids))
    return found.view(ValueArray)


def as_objects(items: Any) -> Any:
    """An array that holds each item as it is, so that no fraction becomes a float."""
    is_lazy = hasattr(items, "__iter__") and not hasattr(items, "__len__")
    return np.array(list(items) if is_lazy else items, dtype=object)
