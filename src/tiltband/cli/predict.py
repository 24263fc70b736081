"""`tiltband predict`."""

from typing import Annotated

from typer import Option

from tiltband.cli import options
from tiltband.cli.console import progress, say, tell, warn


def predict(
    model: options.ModelFile,
    data: options.Data,
    output: Annotated[
        str, Option("--output", "-o", help=".csv, .tsv, .parquet, .xlsx, .sdf, or - for CSV.")
    ] = "-",
    threshold: options.Threshold = None,
    restart: Annotated[
        bool, Option("--restart", help="Drop the finished chunks of an interrupted run.")
    ] = False,
    confidence: options.Confidence = None,
    shift: options.Shift = None,
    score: options.Score = None,
    quantile: options.Quantile = None,
    label_range: options.LabelRange = None,
    hedge: options.Hedge = None,
    measured: options.Measured = None,
    side: options.Side = "both",
    report: options.Report = None,
    target_column: options.TargetColumn = None,
    smiles_column: options.SmilesColumn = None,
    feature_columns: options.RenamedFeatures = None,
    encoder: options.MovedEncoder = None,
    trust_remote_code: options.TrustRemoteCode = False,
    strict: options.Strict = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    chunk_rows: options.ChunkRows = None,
    sheet: options.Sheet = None,
    separator: options.Separator = None,
    text_encoding: options.TextEncoding = None,
    decimal: options.Decimal = None,
    header: options.Header = None,
) -> None:
    """Write every row of a batch with its shift-adjusted interval."""
    given = dict(locals())
    from tiltband.cli.batch import adapted_batch
    from tiltband.report.digest import Digest
    from tiltband.screening.answers import Tally
    from tiltband.tables import free_names, open_writer

    with adapted_batch(given) as batch:
        library, tally, digest = batch.library, Tally(), Digest()
        wanted = batch.question.column_names(batch.label)
        names = free_names(library.head, wanted)
        if names != wanted:
            warn(f"The input has a column named like ours, so ours are {names[0]} and so on.")
        with (
            open_writer(output, library.structure_index) as writer,
            progress("Writing", library.spool.rows) as advance,
        ):
            for table, predicted in library.replay():
                answers = batch.question.answer(batch.bands, predicted)
                writer.write(table, answers.columns(names))
                tally.add(answers)
                if report:
                    batch.add_to(digest, table, predicted, answers)
                advance(len(table))
        batch.warn_of(tally)
        if report:
            batch.write_report(report, tally, digest)
    for line in batch.summary(tally):
        # Standard output may be carrying the rows.
        (say if output in ("-", "/dev/stdout") else tell)(line)
