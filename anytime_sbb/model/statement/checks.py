"""Turns the user's numbers into private float arrays, or says what is wrong with them."""

import math
import numbers
from typing import Any

import numpy as np
from scipy import sparse

from anytime_sbb.arrays import Sparse, Vector, compressed
from anytime_sbb.model.errors import ModelError


def as_floats(data: Any, name: str) -> Any:
    """A float copy of any shape."""
    try:
        array = np.asarray(data)
        if array.dtype.kind == "c":
            raise TypeError("it is complex")
        return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{name} is not an array of real numbers: {error}") from None


def as_number(data: Any, name: str) -> float:
    """A finite float."""
    if type(data) in (float, int) and math.isfinite(data):
        return float(data)
    if isinstance(data, np.ndarray) and data.size == 1:
        data = data.item()
    if not isinstance(data, numbers.Real) or not math.isfinite(data):
        raise ModelError(f"{name} must be a finite number, not {data!r}")
    return float(data)


def as_between(data: Any, name: str, least: float, most: float) -> float:
    if isinstance(data, bool) or not least <= as_number(data, name) <= most:
        raise ModelError(f"{name} must be a number from {least:g} to {most:g}, not {data!r}")
    return float(data)


def as_count(data: Any, name: str, least: int = 0) -> int:
    """An integer of at least `least`."""
    if type(data) is int and data >= least:
        return data
    if isinstance(data, bool) or not isinstance(data, numbers.Integral) or int(data) < least:
        raise ModelError(f"{name} must be an integer of at least {least}, not {data!r}")
    return int(data)


def as_choice(data: Any, name: str, choices: tuple[Any, ...]) -> Any:
    """One of the choices."""
    if not isinstance(data, str | numbers.Integral | np.bool_) or data not in choices:
        raise ModelError(f"{name} must be one of {', '.join(map(repr, choices))}, not {data!r}")
    return data


def as_vector(data: Any, name: str, *, finite: bool = True) -> Vector:
    """A one-dimensional array without NaN. A single row or column counts, as in `linprog`."""
    array = as_floats(data.toarray() if sparse.issparse(data) else data, name)
    if sum(extent > 1 for extent in array.shape) > 1:
        raise ModelError(f"{name} must be one-dimensional, but has shape {array.shape}")
    array = array.reshape(-1)
    bad = ~np.isfinite(array) if finite else np.isnan(array)
    if bad.any():
        index = int(bad.argmax())
        raise ModelError(f"{name}[{index}] is {_describe(array[index])}")
    return array


def as_matrix(data: Any, name: str) -> Sparse:
    """A finite matrix in compressed rows, without stored zeros."""
    if sparse.issparse(data):
        if data.ndim != 2 or data.dtype.kind == "c":
            raise ModelError(f"{name} must be a real two-dimensional matrix")
        matrix = sparse.csr_array(data, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    else:
        array = as_floats(data, name)
        if array.shape == (0,):
            array = array.reshape(0, 0)
        if array.ndim != 2:
            raise ModelError(f"{name} must be two-dimensional, but has shape {array.shape}")
        matrix = compress(array)
    if not np.isfinite(matrix.data).all():
        entry = int(np.isfinite(matrix.data).argmin())
        row = np.searchsorted(matrix.indptr, entry, side="right") - 1
        where = f"{name}[{row}, {matrix.indices[entry]}]"
        raise ModelError(f"{where} is {_describe(matrix.data[entry])}")
    return matrix


def compress(array: Any) -> Sparse:
    """`csr_array(array)`, several times faster."""
    rows, width = array.shape
    flat = array.ravel().nonzero()[0]
    starts = flat.searchsorted(np.arange(rows + 1) * width)
    return compressed(array.ravel()[flat], flat % max(width, 1), starts, array.shape)


def _describe(number: float) -> str:
    return "NaN" if math.isnan(number) else "infinite"
