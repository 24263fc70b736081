"""`tiltband benchmark`."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tiltband.cli import options
from tiltband.cli.console import account_for, print_table, progress, say, warn
from tiltband.errors import TiltbandError

if TYPE_CHECKING:
    from tiltband.study.outcomes import Series

_PAPER_SLOPES = "0,-0.1,-0.2,-0.3,-0.4,-0.5"


def benchmark(
    dataset: Annotated[
        str,
        Argument(
            help="aqsoldb, lipophilicity, esol, freesolv, concrete, red-wine, expansionrx, "
            "or a file."
        ),
    ],
    output: Annotated[Path, Option("--output", "-o", help="The folder for results.")] = Path(
        "runs"
    ),
    methods: Annotated[str | None, Option(help="Comma-separated; see docs/benchmark.md.")] = None,
    seeds: Annotated[int, Option(min=1, help="Random splits. The paper has 1,000.")] = 30,
    slopes: Annotated[str, Option(help="Comma-separated true slopes.")] = _PAPER_SLOPES,
    per_sd: Annotated[
        bool, Option("--per-sd", help="Slopes are per standard deviation of the label.")
    ] = False,
    cases: Annotated[
        str, Option(help="Other shifts, such as window or predicted; see docs/benchmark.md.")
    ] = "",
    confidence: Annotated[float, Option(help="The level.")] = 0.9,
    cache: Annotated[
        Path | None, Option(help="Where to keep features and fits, if not in -o.")
    ] = None,
    target_column: options.TargetColumn = None,
    smiles_column: options.SmilesColumn = None,
    feature_columns: options.FeatureColumns = None,
    time_column: options.TimeColumn = None,
    encoder: options.Encoder = None,
    log_target: options.LogTarget = False,
    trust_remote_code: options.TrustRemoteCode = False,
    jobs: options.Jobs = None,
    sheet: options.Sheet = None,
    separator: options.Separator = None,
    text_encoding: options.TextEncoding = None,
    decimal: options.Decimal = None,
    header: options.Header = None,
    date_order: options.DateOrder = None,
) -> None:
    """Compare methods under known shifts, on a public data set or your own."""
    from tiltband.conformal.checks import confidence_levels
    from tiltband.pipeline.labelled import Columns
    from tiltband.pipeline.units import Units
    from tiltband.study import cases as known_cases
    from tiltband.study.figures import draw_figures
    from tiltband.study.loading import labelled_sets, load
    from tiltband.study.methods import METHODS, USUAL_METHODS
    from tiltband.study.protocol import Plan, run_study
    from tiltband.study.results import write_results
    from tiltband.study.time_order import STAGES, TIME_METHODS, run_in_time_order
    from tiltband.workers import count_jobs

    confidence_levels(confidence)
    jobs, cache = count_jobs(jobs), cache or output / "cache"
    reading = options.read_options(sheet, separator, text_encoding, decimal, header, date_order)
    columns = Columns(target_column or "", smiles_column, feature_columns, time=time_column)
    sets = labelled_sets(dataset, columns, reading, Units(log_target), encoder, trust_remote_code)
    in_time = sets[0].labelled.times is not None
    names = _choose(methods, TIME_METHODS if in_time else METHODS, "method")
    others = _choose(cases, known_cases.NAMED_CASES, "case")
    true_slopes = _numbers(slopes)
    output.mkdir(parents=True, exist_ok=True)

    datasets = []
    for source in sets:
        with progress("Encoding", len(source.labelled.table)) as advance:
            loaded, left_out = load(source, cache, jobs, advance)
        for sentence in source.labelled.warnings:
            warn(sentence)
        account_for(left_out, len(source.labelled.table), strict=False)
        datasets.append(loaded)

    if in_time:
        with progress("Cases", len(datasets) * len(STAGES)) as advance:
            names = names or tuple(TIME_METHODS)
            found = run_in_time_order(datasets, names, seeds, confidence, cache, jobs, advance)
    else:
        scale = float(datasets[0].labels.std()) if per_sd else 1.0
        tilts = [known_cases.Case.tilted(slope, scale) for slope in true_slopes]
        plan = Plan(names or USUAL_METHODS, (*tilts, *map(known_cases.Case, others)), confidence)
        if not plan.pairs:
            raise TiltbandError("Nothing to run: give --slopes, or a method other than an oracle.")
        with progress("Seeds", seeds) as advance:
            found = run_study(datasets[0], plan, seeds, cache, jobs, advance)
        if tilts:
            draw_figures(found, datasets[0], tilts, confidence, output, per_sd=per_sd)
    write_results(found, output)
    _print(found)
    say(f"Wrote the results to {output}.")


def _choose(listed: str | None, known: Collection[str], kind: str) -> tuple[str, ...]:
    names = [name.strip().replace("_", "-") for name in (listed or "").split(",") if name.strip()]
    if unknown := [name for name in names if name not in known]:
        raise TiltbandError(f"Unknown {kind} {unknown[0]!r}. Choose from: {', '.join(known)}.")
    return tuple(dict.fromkeys(names))


def _numbers(listed: str) -> list[float]:
    from tiltband.conformal.checks import finite_array

    texts = [text for text in listed.split(",") if text.strip()]
    return list(dict.fromkeys(finite_array(texts, "--slopes").tolist()))


def _print(found: list["Series"]) -> None:
    from tiltband.study.outcomes import COVERAGE, LENGTH
    from tiltband.study.results import paired_p_value

    baselines = {(s.dataset, s.case): s for s in found if s.method == "lsa"}
    rows = []
    for series in found:
        versus, baseline = "", baselines.get((series.dataset, series.case))
        if baseline is not None and baseline is not series and baseline.mean(LENGTH):
            change = series.mean(LENGTH) / baseline.mean(LENGTH) - 1
            versus = f"{change:+.1%}, p = {paired_p_value(series, baseline):.1g}"
        coverage = f"{series.mean(COVERAGE):.4f} ± {series.sd(COVERAGE):.4f}"
        length = f"{series.mean(LENGTH):#.4g} ± {series.sd(LENGTH):#.3g}"
        rows.append([series.dataset, series.case, series.method, coverage, length, versus])
    last = "length against lsa" if baselines else ""
    print_table(["dataset", "shift", "method", "coverage", "length", last], rows, left=3)
