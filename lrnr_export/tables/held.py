"""Data that is held as arrays, in a file or in Python, to a sheet."""

from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np

from lrnr_export.arrays import Array
from lrnr_export.errors import InputError, shorten, warn, wrong_kind
from lrnr_export.tables.cells import Column, cell_of
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.sheet import Sheet, chosen_sheet, is_counter
from lrnr_export.tables.table import check_rows

_WIDEST = 100_000
"""Columns of a matrix. More is a table that lies on its side."""


def read_npy(stream: BinaryIO, keys: Keys, source: str) -> Sheet:
    try:
        array = np.lib.format.read_array(stream, allow_pickle=False)
    except Exception as error:  # NumPy's header parser raises many kinds.
        raise InputError(
            f"{source} is not an array of numbers ({shorten(str(error), 100)}). "
            "Save it with numpy.save(path, numpy.column_stack([x, u]))."
        ) from None
    return _from_array(array, keys, source)


def from_variables(variables: Mapping[str, Array], keys: Keys, source: str) -> Sheet:
    """Vectors are columns, by their names. A matrix is a table of its own, chosen by `sheet`."""
    arrays = {name: array.squeeze() for name, array in variables.items()}
    vectors = {k: v for k, v in arrays.items() if v.ndim == 1 and not v.dtype.names}
    tables = [k for k, v in arrays.items() if v.ndim == 2 or (v.ndim == 1 and v.dtype.names)]
    if tables and (keys.sheet is not None or len(vectors) < 2):
        name = tables[chosen_sheet(tables, keys, source, "matrix")]
        return _from_array(arrays[name], keys, source)
    if len(vectors) < 2 or keys.sheet is not None:
        raise InputError(
            f"{source} has no matrix of numbers{'' if keys.sheet else ', nor two vectors'}. "
            'Save two vectors, and name them: columns = ["x", "u"].'
        )
    note = f'It also has a matrix, which sheet = "{shorten(tables[0])}" reads.' if tables else ""
    columns = [_column(vector, source) for vector in vectors.values()]
    return Sheet([list(vectors)], columns, is_ordered="arr_0" in vectors, note=note)


def from_python(data: Any, keys: Keys, source: str) -> Sheet:
    """A DataFrame, a Series, a mapping of columns, two arrays, or one with two columns."""
    if hasattr(data, "to_series") and hasattr(data, "dims"):  # From xarray.
        data = data.to_series()
    if hasattr(data, "to_frame"):
        data = data.to_frame("" if data.name is None else data.name)
    if hasattr(data, "columns") or isinstance(data, Mapping):
        return _from_frame(data, source)
    if isinstance(data, tuple | list) and len(data) == 2 and all(map(_is_sequence, data)):
        listed_points = isinstance(data, list) and not any(hasattr(part, "shape") for part in data)
        if len(data[0]) == len(data[1]) == 2 and (listed_points or isinstance(data[0], tuple)):
            warn(
                f"{source} is read as two arrays, the points and then the values, but it could "
                "be two points. Write Table(points, values)."
            )
        return Sheet([], [_column(part, source) for part in data])
    if not _is_sequence(data):
        raise wrong_kind(data, "a file, a DataFrame, a Series or an array of two columns")
    return _from_array(_as_array(data, source), keys, source)


def _as_array(data: Any, source: str) -> Any:
    try:
        return np.asanyarray(data)
    except ValueError:
        raise InputError(f"{source} has rows of different lengths. Give each two.") from None


def _is_sequence(data: Any) -> bool:
    return isinstance(data, list | tuple | range) or bool(getattr(data, "shape", ()))


def _from_frame(frame: Any, source: str) -> Sheet:
    names = list(getattr(frame, "columns", frame))
    columns = [_column(frame[name], source) for name in names]
    if hasattr(frame, "index"):  # pandas
        index = _column(frame.index, source)
        is_default = frame.index.name is None and is_counter(index)
        if is_default and len(names) == 1:
            warn(
                f"{source} is read against its index, which is 0, 1, 2, … Set the points as its "
                "index, or write Table(points, values)."
            )
        if not is_default or len(names) == 1:  # Last, so that numbers count the columns proper.
            at = 0 if len(names) == 1 else len(names)
            names.insert(at, frame.index.name or "index")
            columns.insert(at, index)
    return Sheet([[str(name) for name in names]], columns)


def _from_array(array: Array, keys: Keys, source: str) -> Sheet:
    if array.dtype.names and array.ndim == 1:
        names = list(array.dtype.names)
        return Sheet([names], [_column(array[name], source) for name in names])
    if array.ndim != 2 or min(array.shape) < 2:
        raise InputError(f"{source} has shape {array.shape}. Give two columns, of shape (rows, 2).")
    in_rows = array.shape[0] == 2 and array.shape[1] > 2 and not keys.columns
    if in_rows and array.shape[1] == 3 and np.array_equal(array[:, 0], [0, 1]):
        raise InputError(f"{source} could be two rows or two columns. Give columns = [2, 3].")
    if array.shape == (2, 2) and not keys.columns and array[0, 1] != array[1, 0]:
        warn(f"{source} is 2 by 2, and each row is read as a point. Say so: columns = [1, 2].")
    check_rows(max(array.shape), source)
    if not in_rows and array.shape[1] > _WIDEST:
        raise InputError(f"{source} has shape {array.shape}. Transpose it, or keep two columns.")
    return Sheet([], [_column(column, source) for column in (array if in_rows else array.T)])


def _column(values: Any, source: str) -> Column:
    """Numbers stay as they are, with NaN where masked. All else becomes cells."""
    if (array := _as_array(values, source)).ndim != 1:
        raise InputError(f"{source} has a column that is not a flat list. Give plain columns.")
    if array.dtype.kind in "iuf":
        return np.asarray(np.ma.filled(array.astype(float), np.nan))
    check_rows(len(array), source)
    if (kind := array.dtype.kind) in "SMm":  # Only to microseconds are times Python's own.
        array = np.char.decode(array, "latin-1") if kind == "S" else array.astype(f"{kind}8[us]")
    return list(map(cell_of, array.tolist()))
