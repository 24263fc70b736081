"""Reading and writing users' files."""

from tiltband.tables.columns import (
    find_column,
    find_columns,
    find_smiles_column,
    free_names,
    has_column,
)
from tiltband.tables.feature_schema import FeatureSchema
from tiltband.tables.labels import read_labels
from tiltband.tables.left_out import LeftOut
from tiltband.tables.numbers import Parsed, read_numbers
from tiltband.tables.options import ReadOptions
from tiltband.tables.reading import input_files, read_chunks, read_table
from tiltband.tables.table import Table
from tiltband.tables.times import read_times
from tiltband.tables.writing import check_output, open_writer

__all__ = [
    "FeatureSchema",
    "LeftOut",
    "Parsed",
    "ReadOptions",
    "Table",
    "check_output",
    "find_column",
    "find_columns",
    "find_smiles_column",
    "free_names",
    "has_column",
    "input_files",
    "open_writer",
    "read_chunks",
    "read_labels",
    "read_numbers",
    "read_table",
    "read_times",
]
