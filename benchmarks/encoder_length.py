"""Intervals on Lipophilicity with our descriptors, and with all of RDKit's in their place.

python benchmarks/encoder_length.py --cache runs/cache
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from peer_pipeline import describe

from tiltband.features import Block
from tiltband.pipeline.inputs import RawInput
from tiltband.study.cases import Case
from tiltband.study.dataset import Dataset
from tiltband.study.loading import load_public
from tiltband.study.outcomes import COVERAGE, LENGTH
from tiltband.study.protocol import Plan, run_study
from tiltband.study.public_sets import PUBLIC_SETS
from tiltband.workers import count_jobs

SEEDS = {"lsa": 100, "default": 10}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cache", type=Path, required=True)
    cache, jobs = parser.parse_args().cache, count_jobs(None)
    ours = load_public("lipophilicity", cache, jobs)
    raw = describe(pd.read_csv(PUBLIC_SETS["lipophilicity"].fetch()).smiles.tolist())
    descriptors, counts = ours.inputs.blocks
    values = np.hstack(
        [np.sign(raw) * np.log1p(np.abs(raw)), ours.features.values[:, descriptors.width :]],
        dtype=np.float32,
    )
    inputs = RawInput((Block("descriptors", raw.shape[1]), counts))
    full = Dataset.of("all descriptors", inputs, replace(ours.features, values=values), ours.labels)
    for method, seeds in SEEDS.items():
        plan = Plan((method,), (Case.tilted(0), Case.tilted(-0.5)))
        runs = [run_study(rows, plan, seeds, cache, jobs, lambda _: None) for rows in (ours, full)]
        for a, b in zip(*runs, strict=True):
            pairs = [f"{s.mean(COVERAGE):.3f} / {s.mean(LENGTH):.3f}" for s in (a, b)]
            change = a.mean(LENGTH) / b.mean(LENGTH) - 1
            print(f"{method}, slope {a.case}: ours {pairs[0]}, all {pairs[1]}, {change:+.1%}")


if __name__ == "__main__":
    main()
