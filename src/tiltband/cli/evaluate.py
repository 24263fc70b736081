"""`tiltband evaluate`."""

from typing import Annotated

from typer import Option

from tiltband.cli import options


def evaluate(
    model: options.ModelFile,
    data: options.Data,
    json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
    threshold: options.Threshold = None,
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
    """Adapt to a batch without looking at its labels, then score against them."""
    given = dict(locals())
    from tiltband.cli import scorecard
    from tiltband.cli.batch import adapted_batch

    with adapted_batch(given, needs_labels=True) as batch:
        card = scorecard.score_batch(batch, target_column, strict=strict, for_report=bool(report))
        batch.warn_of(card.tally)
        if report:
            batch.write_report(report, card.tally, card.digest, card.scored)
    (scorecard.print_json if json else scorecard.print_text)(batch, card)
