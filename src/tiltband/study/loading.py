"""From the DATASET that a user names to the rows of a study."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.errors import TiltbandError
from tiltband.pipeline.labelled import Columns, Labelled
from tiltband.pipeline.units import AS_GIVEN, Units
from tiltband.study.dataset import Dataset, encode_once, usable_rows
from tiltband.study.public_sets import PUBLIC_SETS
from tiltband.tables import LeftOut, ReadOptions, read_table
from tiltband.tables.options import DETECT_ALL
from tiltband.workers import Advance

# ExpansionRx numbers its compounds in the order in which they were made.
_CAMPAIGN, _CAMPAIGN_ORDER = "expansionrx", "Molecule Name"
_CAMPAIGN_RATES = ("KSOL", "HLM CLint", "MLM CLint")


@dataclass(frozen=True)
class Source:
    name: str
    labelled: Labelled
    #: From the file's labels to those of the study.
    scale: Callable[[Floats], Floats]


def labelled_sets(
    name: str,
    columns: Columns,
    reading: ReadOptions = DETECT_ALL,
    units: Units = AS_GIVEN,
    encoder: str | None = None,
    trust_remote_code: bool = False,
) -> list[Source]:
    """One set of labels, or the campaign's four. A public set has its own default target."""
    public = PUBLIC_SETS.get(name)
    if public is None and name != "-" and not Path(name).exists():
        raise TiltbandError(f"{name} is neither a file nor one of: {', '.join(PUBLIC_SETS)}.")
    if public is None and not columns.target:
        raise TiltbandError("Name the column of measured values with --target-column.")
    table = read_table(public.fetch() if public else name, reading)
    targets = {columns.target or PUBLIC_SETS[name].target_column: units.to_model}
    if name == _CAMPAIGN:
        columns = replace(columns, time=columns.time or _CAMPAIGN_ORDER)
        if not columns.target:
            targets |= dict.fromkeys(_CAMPAIGN_RATES, _log_of_one_more)
    return [
        Source(
            f"{name} {target}" if name == _CAMPAIGN else Path(name).name.partition(".")[0],
            Labelled.choose(
                table, replace(columns, target=target), reading, units, encoder, trust_remote_code
            ),
            scale,
        )
        for target, scale in targets.items()
    ]


def load(
    source: Source, cache: Path, jobs: int, advance: Advance | None = None
) -> tuple[Dataset, LeftOut]:
    features = encode_once(source.labelled, cache, jobs, advance)
    return usable_rows(source.name, source.labelled, features, source.scale)


def load_public(name: str, cache: Path, jobs: int = 1) -> Dataset:
    """A public set as `tiltband benchmark` sees it, for the scripts that measure its peers."""
    return load(labelled_sets(name, Columns(""))[0], cache, jobs)[0]


def _log_of_one_more(values: Floats) -> Floats:
    return np.log10(values + 1)
