"""Whole commands against their peers: time, and the peak memory of all their processes.

    python benchmarks/command_speed.py [help] [fit] [predict] [jobs] [memory] [million] [large]

`fit` learns from 8,000 rows of AqSolDB. The library is drawn from AqSolDB and Lipophilicity.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import chdir, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from tiltband.encoders import is_smiles
from tiltband.study.public_sets import PUBLIC_SETS

TILTBAND = ["-m", "tiltband"]
PEER = [str(Path(__file__).resolve().with_name("peer_pipeline.py"))]
FIT = [*TILTBAND, "fit", "train.csv", "--target-column", "y", "-o", "model"]


def run(*arguments: object) -> tuple[float, float]:
    """Seconds, and peak gigabytes."""
    start, peak = time.perf_counter(), 0
    command = [sys.executable, *map(str, arguments)]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            process.wait(0.25)
    if process.returncode:
        raise SystemExit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start, peak / 1e9


def predict(rows: int, *flags: object) -> tuple[float, float]:
    if not Path("model").exists():
        run(*FIT)
    pd.read_csv("library.csv")[:rows].to_csv("batch.csv", index=False)
    return run(*TILTBAND, "predict", "model", "batch.csv", "-o", "out.csv", *flags)


def compare(name: str, ours: float, theirs: float) -> None:
    print(f"{name}: {ours:.2f} s against {theirs:.2f} s, {theirs / ours:.2f} times faster")


def time_help() -> None:
    ours = min(run(*TILTBAND, "--help")[0] for _ in range(7))
    compare("--help", ours, min(run("-c", "import sklearn.linear_model")[0] for _ in range(7)))


def time_fit() -> None:
    compare("fit on 8,000 SMILES", run(*FIT)[0], run(*PEER, "fit", "train.csv", "peer")[0])
    print(f"model file: {Path('model').stat().st_size / 1e6:.0f} MB")


def time_predict() -> None:
    if not Path("peer").exists():
        run(*PEER, "fit", "train.csv", "peer")
    ours = predict(50_000)[0]
    compare(
        "predict on 50,000 SMILES", ours, run(*PEER, "predict", "batch.csv", "peer", "o.csv")[0]
    )


def time_jobs() -> None:
    compare(
        "--jobs 2 on 50,000 SMILES",
        predict(50_000, "--jobs", 2)[0],
        predict(50_000, "--jobs", 1)[0],
    )


def measure_memory() -> None:
    small, large = predict(5_000)[1], predict(50_000)[1]
    print(f"peak: {small:.2f} GB at 5,000 rows, {large:.2f} at 50,000, {large / small - 1:+.0%}")


def measure_million_rows() -> None:
    """With predictions made elsewhere, what remains is the work that no cluster can share."""
    table = pd.read_csv("library.csv").sample(1_000_000, replace=True, random_state=0)
    table = table.assign(mean=table.y + np.random.default_rng(0).normal(size=len(table)), std=1.0)
    table[:2000].to_csv("held.csv", index=False)
    columns = ["--target-column", "y", "--mean-column", "mean", "--std-column", "std"]
    run(*TILTBAND, "fit", "held.csv", *columns, "-o", "outside")
    for rows in (100_000, 1_000_000):
        table[:rows].to_csv("many.csv", index=False)
        flags = ["-o", "out.csv", "--report", "page.html", "--jobs", 1]
        taken, peak = run(*TILTBAND, "predict", "outside", "many.csv", *flags)
        page = Path("page.html").stat().st_size / 1e6
        print(f"{rows:,} ready predictions: {taken:.0f} s, peak {peak:.2f} GB, page {page:.1f} MB")


def measure_large_fit() -> None:
    """Real structures with chains of several lengths attached, and made-up labels."""
    base = pd.read_csv("library.csv").drop_duplicates("smiles").query("smiles.str.startswith('C')")
    variants = [base.assign(smiles="C" * n + base.smiles, y=base.y - 0.3 * n) for n in range(14)]
    table = pd.concat(variants).sample(100_000, random_state=0)
    table["y"] += np.random.default_rng(0).normal(0, 0.3, len(table))
    for rows in (25_000, 100_000):
        table[:rows].to_csv("large.csv", index=False)
        taken, peak = run(*TILTBAND, "fit", "large.csv", "--target-column", "y", "-o", "large")
        print(f"fit on {rows:,} SMILES: {taken:.0f} s, peak {peak:.1f} GB")


PARTS = {
    "help": time_help,
    "fit": time_fit,
    "predict": time_predict,
    "jobs": time_jobs,
    "memory": measure_memory,
    "million": measure_million_rows,
    "large": measure_large_fit,
}


def read(name: str, smiles_column: str) -> pd.DataFrame:
    known = PUBLIC_SETS[name]
    table = pd.read_csv(known.fetch())
    table = pd.DataFrame({"smiles": table[smiles_column], "y": table[known.target_column]})
    return table[table.smiles.map(is_smiles)]


def main() -> None:
    aqsoldb, lipophilicity = read("aqsoldb", "SMILES"), read("lipophilicity", "smiles")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        aqsoldb.sample(8000, random_state=0).to_csv("train.csv", index=False)
        # Neither side keeps features, so a repeated molecule costs as much as a new one.
        library = pd.concat([aqsoldb, lipophilicity]).sample(50_000, replace=True, random_state=0)
        library.to_csv("library.csv", index=False)
        for part in sys.argv[1:] or PARTS:
            PARTS[part]()
            sys.stdout.flush()


if __name__ == "__main__":
    main()
