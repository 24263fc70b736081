"""The options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from tiltband.tables import ReadOptions

Text = str | None

Data = Annotated[
    str, Argument(help="CSV, TSV, .smi, SDF, .xlsx, Parquet, a folder of parts, or -.")
]
ModelFile = Annotated[Path, Argument(help="A model file that `fit` wrote.")]

TargetColumn = Annotated[Text, Option(help="The measured values, by header or position.")]
SmilesColumn = Annotated[Text, Option(help="The structures. Found by itself where that is clear.")]
FeatureColumns = Annotated[Text, Option(help="Numeric inputs: A,B or a pattern such as 'emb_*'.")]
TimeColumn = Annotated[Text, Option(help="Dates, numbers or IDs that put the rows in order.")]
Encoder = Annotated[
    Text, Option(help="descriptors (the default), minimol or hf:ID_OR_FOLDER; join several with +.")
]
LogTarget = Annotated[bool, Option("--log-target", help="Work on log10 of the values.")]
TrustRemoteCode = Annotated[
    bool, Option("--trust-remote-code", help="Let a Hugging Face checkpoint run its own code.")
]
Strict = Annotated[bool, Option("--strict", help="Stop at an unusable row instead of skipping it.")]
Jobs = Annotated[int | None, Option(help="Processes to use. All cores by default.")]

Confidence = Annotated[list[float] | None, Option(help="The level, 0.9 by default. Repeatable.")]
Shift = Annotated[
    Text,
    Option(
        help="auto (the default), none, moments, quadratic, logistic, gaussian-mean or a slope."
    ),
]
Score = Annotated[Text, Option(help="lsa (the default), source or residual.")]
Quantile = Annotated[Text, Option(help="exact (the default) or pseudo-label.")]
LabelRange = Annotated[
    tuple[float, float] | None, Option(metavar="LOW HIGH", help="Limits that no value can pass.")
]
Hedge = Annotated[
    bool | None,
    Option(help="Hold the unadjusted interval too. By default, where label shift is in doubt."),
]
Measured = Annotated[Text, Option(help="A file with a measured random sample of the batch.")]
Side = Annotated[str, Option(help="both, or lower or upper for a one-sided bound.")]
Threshold = Annotated[float | None, Option(help="Add the probability of a value above this one.")]
Report = Annotated[Path | None, Option(help="Also write a page of HTML that explains the result.")]

RenamedFeatures = Annotated[Text, Option(help="The model's features in order, if named otherwise.")]
MovedEncoder = Annotated[Text, Option(help="The model's encoder, if its checkpoint has moved.")]
Scheduler = Annotated[
    Text, Option(metavar="ADDRESS", help="Run the chunks on this Dask scheduler.")
]
ChunkRows = Annotated[int | None, Option(min=1, help="Rows in each piece of work.")]

Sheet = Annotated[Text, Option(help="The workbook's sheet.")]
Separator = Annotated[Text, Option(help="The separator between cells, such as ';' or tab.")]
TextEncoding = Annotated[Text, Option(help="Such as utf-8, utf-16 or cp1252.")]
Decimal = Annotated[Text, Option(help="point or comma.")]
Header = Annotated[bool | None, Option(help="Whether the first row names the columns.")]
DateOrder = Annotated[Text, Option(help="dmy, mdy or ymd.")]


def read_options(
    sheet: Text,
    separator: Text,
    encoding: Text,
    decimal: Text,
    header: bool | None,
    date_order: Text = None,
) -> "ReadOptions":
    from tiltband.conformal.checks import one_of
    from tiltband.tables import ReadOptions

    mark: Any = decimal and one_of(decimal, ("point", "comma"), "--decimal")
    order: Any = date_order and one_of(date_order, ("dmy", "mdy", "ymd"), "--date-order")
    return ReadOptions(sheet, separator, encoding, mark or None, header, order or None)
