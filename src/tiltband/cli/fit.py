"""`tiltband fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tiltband.cli import options
from tiltband.cli.console import account_for, progress, tell, warn
from tiltband.errors import TiltbandError

if TYPE_CHECKING:
    from tiltband.pipeline.labelled import Labelled
    from tiltband.pipeline.trained import Trained

_LISTED_COLUMNS = 40


def fit(
    data: options.Data,
    target_column: Annotated[str, Option(help="The measured values, by header or position.")],
    output: Annotated[Path, Option("--output", "-o", help="The model file to write.")],
    smiles_column: options.SmilesColumn = None,
    feature_columns: options.FeatureColumns = None,
    mean_column: Annotated[
        options.Text, Option(help="Another model's held-out predictions.")
    ] = None,
    std_column: Annotated[options.Text, Option(help="Their standard deviations.")] = None,
    member_columns: Annotated[
        options.Text, Option(help="An ensemble's held-out predictions: A,B,C or a pattern.")
    ] = None,
    encoder: options.Encoder = None,
    model: Annotated[str, Option(help="auto, gaussian-process or bayesian-ridge.")] = "auto",
    calibration: Annotated[str, Option(help="auto, leave-one-out, split or forward.")] = "auto",
    time_column: options.TimeColumn = None,
    log_target: options.LogTarget = False,
    seed: Annotated[int, Option(min=0, max=2**32 - 1, help="For the splits and the kernel.")] = 0,
    strict: options.Strict = False,
    trust_remote_code: options.TrustRemoteCode = False,
    jobs: options.Jobs = None,
    sheet: options.Sheet = None,
    separator: options.Separator = None,
    text_encoding: options.TextEncoding = None,
    decimal: options.Decimal = None,
    header: options.Header = None,
    date_order: options.DateOrder = None,
) -> None:
    """Fit and calibrate a model on measured values."""
    from threadpoolctl import threadpool_limits

    from tiltband.model_file import Saved, write_model
    from tiltband.pipeline.bands import Method
    from tiltband.pipeline.labelled import Columns, Labelled, spans_magnitudes
    from tiltband.pipeline.trained import named_recipe, train
    from tiltband.pipeline.units import Units
    from tiltband.tables import read_table
    from tiltband.tables.writing import check_apart
    from tiltband.workers import count_jobs

    check_apart(output, [data])
    columns = Columns(
        target_column,
        smiles_column,
        feature_columns,
        mean_column,
        std_column,
        member_columns,
        time_column,
    )
    model = _model_name(
        model, has_mean=mean_column is not None, has_members=member_columns is not None
    )
    recipe, jobs = named_recipe(model, calibration, Units(log_target), seed), count_jobs(jobs)
    reading = options.read_options(sheet, separator, text_encoding, decimal, header, date_order)
    table = read_table(data, reading)
    labelled = Labelled.choose(table, columns, reading, recipe.units, encoder, trust_remote_code)
    recipe.scheme(has_times=labelled.times is not None)
    for sentence in labelled.warnings:
        warn(sentence)

    with progress("Encoding", len(table)) as advance:
        features = labelled.features(jobs, advance)
    rows, left_out = labelled.usable(features)
    account_for(left_out, len(table), strict=strict)
    _warn_of_notes(table.lines, [features.notes[row] for row in rows], rows.tolist())
    labels, times = labelled.labels.values, labelled.times.values if labelled.times else None
    if not log_target and spans_magnitudes(labels[rows]):
        warn(
            "The values span more than three orders of magnitude. --log-target fits on their "
            "log10, reports in your units, and usually gives far better intervals."
        )
    with progress("Fitting"), threadpool_limits(jobs):
        trained = train(
            recipe, labelled.inputs, features, rows, labels, times, labelled.target_column
        )
    fit_options = {"estimator": model, "calibration": recipe.calibration, "random_state": seed}
    write_model(output, Saved(trained, Method(), fit_options))
    _describe(labelled, trained, model)
    tell(f"Wrote {output}.")


def _model_name(model: str, *, has_mean: bool, has_members: bool) -> str:
    from tiltband.conformal.checks import one_of
    from tiltband.models import FROM_PREDICTIONS, LEARNERS

    choices = [name for name in LEARNERS if name not in FROM_PREDICTIONS]
    name = one_of(model, ["auto", *choices], "model")
    if not (has_mean or has_members):
        return name
    if name != "auto":
        raise TiltbandError("Predictions made elsewhere are not refitted, so leave --model out.")
    return "mean_std" if has_mean else "members"


def _warn_of_notes(lines: list[int], notes: list[str], rows: list[int]) -> None:
    noted = [(lines[row], note) for row, note in zip(rows, notes, strict=True) if note]
    for kind in dict.fromkeys(note.partition(": ")[0] for _, note in noted):
        same = [(line, note) for line, note in noted if note.startswith(kind)]
        warn(
            f"{len(same):,} row(s) were used with a note, first on line {same[0][0]}: {same[0][1]}."
        )


def _describe(labelled: "Labelled", trained: "Trained", model: str) -> None:
    import numpy as np

    from tiltband.models import DEFAULT_MODEL
    from tiltband.pipeline.inputs import SmilesInput
    from tiltband.pipeline.words import CALIBRATION_WORDS

    inputs = labelled.inputs
    name = (DEFAULT_MODEL if model == "auto" else model).replace("_", "-")
    tell(f"Fitted {name} to {labelled.target_column.strip()!r} on {trained.training_rows:,} rows.")
    if isinstance(inputs, SmilesInput):
        tell(f"Input: the SMILES in column {inputs.column!r}, encoded by {inputs.spec}.")
    else:
        used = [repr(column.strip()) for column in inputs.schema.columns]
        more = f" and {len(used) - _LISTED_COLUMNS:,} more" if used[_LISTED_COLUMNS:] else ""
        tell(f"Input: the columns {', '.join(used[:_LISTED_COLUMNS])}{more}.")
        ignored = [f"{column!r} ({why})" for column, why in inputs.schema.ignored.items()]
        if ignored:
            tell(f"Not used: {', '.join(ignored)}.")
    tell(f"Calibrated on {len(trained.labels):,} {CALIBRATION_WORDS[trained.calibration]}.")
    error = np.sqrt(np.mean((trained.labels - trained.means) ** 2))
    unit = " in log10 units" if trained.units.log else ""
    tell(
        f"Their RMSE is {error:.3g}{unit}, and their labels' spread is {trained.labels.std():.3g}."
    )
