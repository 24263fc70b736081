"""`tiltband demo`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

from tiltband.cli.console import print_table, progress, tell
from tiltband.cli.fit import fit
from tiltband.cli.predict import predict


def demo(
    output: Annotated[
        Path, Option("--output", "-o", help="The folder for the example's files.")
    ] = Path("tiltband-demo"),
    report: Annotated[
        Path | None, Option(help="Where to write the report, if not in that folder.")
    ] = None,
    splits: Annotated[int, Option(min=1, help="Random splits to average over.")] = 8,
) -> None:
    """Show the adjustment at work on real compounds, with no network and no data of yours."""
    from tiltband.study import example
    from tiltband.workers import count_jobs

    output.mkdir(parents=True, exist_ok=True)
    compounds = example.load_compounds()
    tell(
        f"{len(compounds.names):,} compounds with measured potency, from ChEMBL by way of RDKit.\n"
        "A model learns from 80% of them. Batches are drawn from the rest so as to favour weak\n"
        "compounds, and the model is told neither that nor their values.\n"
    )
    training, batch = example.write_files(compounds, output)
    model, predictions = output / "demo_model.tiltband", output / "demo_predictions.csv"
    report = report or output / "demo_report.html"
    _show("fit", training, "--target-column", example.LABEL, "-o", model)
    fit(str(training), example.LABEL, model)
    tell("")
    _show("predict", model, batch, "-o", predictions, "--report", report)
    predict(model, str(batch), str(predictions), report=report)

    with progress("Repeating", splits) as advance:
        results = example.compare(compounds.dataset, splits, count_jobs(None), advance)
    tell(f"\n90% intervals, averaged over {splits * example.DRAWS} batches from {splits} split(s):")
    rows = [
        [name, f"{coverage:.3f}", f"{length:.2f}"] for name, (coverage, length) in results.items()
    ]
    print_table(["", "coverage", "length"], rows)
    tell(f"\nOpen {report} in a browser to see the example batch.")


def _show(*arguments: object) -> None:
    tell(f"$ tiltband {shlex.join(map(str, arguments))}")
