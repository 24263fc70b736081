"""Arrays, lists and pandas or Polars frames, read by position whatever their index."""

from collections import Counter
from typing import Any

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.errors import TiltbandError
from tiltband.tables import FeatureSchema, Table, read_times
from tiltband.tables.cells import fold, names_smiles
from tiltband.tables.feature_choice import is_numeric


def is_frame(X: Any) -> bool:
    return hasattr(X, "columns") and hasattr(X, "shape")


def has_names(X: Any) -> bool:
    return is_frame(X) and all(isinstance(name, str) for name in X.columns)


def row_count(X: Any) -> int:
    return int(X.shape[0]) if hasattr(X, "shape") else len(X)


def indexable(X: Any) -> Any:
    """The same values, in a form whose rows can be picked."""
    if hasattr(X, "tocsr"):
        return X.tocsr()
    return X if hasattr(X, "shape") or isinstance(X, list) else np.asarray(X)


def smiles_list(X: Any, column: str | None) -> list[Any]:
    """SMILES from a list, a series, a single column, or the column of a frame named for them."""
    if isinstance(X, str):
        raise TiltbandError("Give a list of SMILES, not a single string.")
    if has_names(X) and X.shape[1] > 1:
        names = [n for n in X.columns if n == column] or [n for n in X.columns if names_smiles(n)]
        if len(names) != 1:
            raise TiltbandError("Cannot tell which column holds the SMILES. Pass that one alone.")
        X = X[names[0]]
    cells = np.asarray(X if hasattr(X, "__len__") else list(X), dtype=object)
    if cells.ndim != 1 and cells.shape[1:] != (1,):
        raise TiltbandError(
            f"An encoder takes one SMILES a row, but X has shape {cells.shape}. "
            "For numeric features, use encoder=None."
        )
    return list(cells.ravel())


def learn_schema(X: Any) -> FeatureSchema:
    """Every column is a feature. Those of a frame that hold text are categories."""
    if not is_frame(X):
        return FeatureSchema([str(index + 1) for index in range(_plain_matrix(X).shape[1])])
    columns = _columns(X)
    texts = {name: _texts(column) for name, column in columns.items() if not _is_number(column)}
    for name, cells in texts.items():
        if not is_numeric(cells) and len(set(cells)) > max(len(cells) / 2, 10):
            raise TiltbandError(
                f"The column {name!r} holds names, dates or free text, which cannot be features. "
                "Drop it, or if it holds SMILES, pass it alone with encoder='descriptors'."
            )
    categories = {}
    if texts:
        categories = FeatureSchema.learn(_table(texts), list(range(len(texts))), []).categories
    return FeatureSchema(list(columns), categories)


def feature_matrix(X: Any, schema: FeatureSchema, *, by_name: bool) -> tuple[Floats, list[str]]:
    """The matrix, with NaN for a frame's gaps, and a note for each row."""
    by_name = by_name and has_names(X)
    if not by_name:
        X = X if is_frame(X) else _plain_matrix(X)
        if X.shape[1] != len(schema.columns):
            raise TiltbandError(
                f"X has {X.shape[1]} features, but LabelShiftRegressor is expecting "
                f"{len(schema.columns)} features as input."
            )
        if not is_frame(X):
            if schema.categories:
                raise TiltbandError("This model has text categories, so it needs a data frame.")
            return X, [""] * len(X)
    found = _columns(X)
    picked = [_by_name(found, name) for name in schema.columns] if by_name else found.values()
    blocks, notes = [], [""] * X.shape[0]
    for name, column in zip(schema.columns, picked, strict=True):
        if _is_number(column) and name not in schema.categories:
            blocks.append(column.astype(np.float64)[:, None])
            if np.isinf(blocks[-1]).any():
                raise TiltbandError(f"The column {name!r} contains infinity.")
            continue
        own = {name: schema.categories[name]} if name in schema.categories else {}
        block, _, found_notes = FeatureSchema([name], own).transform(_table({name: _texts(column)}))
        blocks.append(block)
        notes = [old or new for old, new in zip(notes, found_notes, strict=True)]
    return np.hstack(blocks), notes


def comparable_rows(X: Any) -> np.ndarray:
    """Numbers that are equal in rows that are equal."""
    if hasattr(X, "tocsr"):
        return X @ np.random.default_rng(0).normal(size=(X.shape[1], 2))
    cells = np.asarray(X)
    cells = cells.reshape(len(cells), -1)
    if cells.dtype.kind in "biuf":
        return cells
    return np.unique(cells.astype(str), return_inverse=True)[1].reshape(cells.shape)


def time_order(time: Any, rows: int) -> Floats:
    """Dates, numbers or serial IDs, as numbers that sort from early to late."""
    cells = np.asarray(time)
    if cells.shape != (rows,):
        raise TiltbandError(f"Mismatched lengths: {rows} rows, but time has shape {cells.shape}.")
    if cells.dtype.kind == "M":
        times = np.where(np.isnat(cells), np.nan, cells.astype("datetime64[us]").astype(np.int64))
    elif _is_number(cells):
        times = cells.astype(np.float64)
    else:
        times = read_times(_table({"time": _texts(cells)}), 0).values
    if not np.isfinite(times).all():
        row = np.flatnonzero(~np.isfinite(times))[0]
        raise TiltbandError(f"The time of row {row} is missing or not readable: {cells[row]!r}.")
    return times


def _plain_matrix(X: Any) -> Floats:
    from sklearn.utils import check_array

    if hasattr(X, "tocsr"):
        raise TiltbandError("This model does not take sparse input. Pass X.toarray().")
    cells = np.asarray(X)
    if cells.dtype.kind in "OUS" and cells.size and isinstance(cells.flat[0], str):
        try:
            cells = cells.astype(np.float64)
        except ValueError:
            raise TiltbandError(
                "X holds text. For SMILES, use encoder='descriptors'; for categories, a data frame."
            ) from None
    matrix = check_array(cells, dtype=np.float64, ensure_all_finite=False, ensure_min_samples=0)
    if not np.isfinite(matrix).all():
        raise TiltbandError(
            f"X contains NaN or infinity, first in row {np.argwhere(~np.isfinite(matrix))[0, 0]}. "
            "To have gaps filled with the column's mean, pass a data frame."
        )
    return matrix


def _columns(frame: Any) -> dict[str, np.ndarray]:
    names = [str(name) for name in frame.columns]
    if not names:
        raise TiltbandError("X has no columns.")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise TiltbandError(f"X has several columns named {repeated[0]!r}.")
    return {str(name): np.asarray(frame[name].to_numpy()) for name in frame.columns}


def _by_name(columns: dict[str, np.ndarray], name: str) -> np.ndarray:
    if name in columns:
        return columns[name]
    alike = [found for found in columns if fold(found) == fold(name)]
    if len(alike) != 1:
        raise TiltbandError(f"X has no column {name!r}, which the model was fitted with.")
    return columns[alike[0]]


def _is_number(column: np.ndarray) -> bool:
    return column.dtype.kind in "biuf"


def _texts(column: np.ndarray) -> list[str]:
    """Cells as a file would hold them."""
    texts = ("" if cell is None else str(cell) for cell in column.tolist())
    return ["" if text in ("nan", "<NA>", "NaT") else text for text in texts]


def _table(columns: dict[str, list[str]]) -> Table:
    cells = tuple(columns.values())
    return Table("X", tuple(columns), cells, list(range(len(cells[0]))))
