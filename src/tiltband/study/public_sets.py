"""The public data sets, fetched once and checked. docs/results.md credits their authors."""

import os
from dataclasses import dataclass
from pathlib import Path

from tiltband.errors import TiltbandError

DOWNLOAD_ROOT = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class PublicSet:
    file: str
    target_column: str
    repository: str
    commit_and_path: str
    sha256: str

    def fetch(self) -> Path:
        """The file in the folder that TILTBAND_DATA names, or else in the user's cache."""
        import pooch

        folder = Path(os.environ.get("TILTBAND_DATA") or pooch.os_cache("tiltband"))
        path, url = folder / self.file, f"{DOWNLOAD_ROOT}/{self.repository}/{self.commit_and_path}"
        if path.exists():
            # Left to pooch, a user's own file of this name would be overwritten.
            if pooch.file_hash(str(path)) != self.sha256:
                raise TiltbandError(
                    f"{path} is not the published file: its checksum differs. Move it away, or "
                    "give its path as DATASET with --target-column."
                )
            return path
        try:
            download = pooch.HTTPDownloader(timeout=30)
            return Path(pooch.retrieve(url, self.sha256, self.file, folder, downloader=download))
        except (OSError, ValueError) as error:
            cause = "its checksum differs" if "SHA256" in str(error) else type(error).__name__
            raise TiltbandError(
                f"Could not download {self.file} ({cause}). Get it from {url} and save it as "
                f"{path}, or set TILTBAND_DATA to a folder that holds {self.file}."
            ) from error


PUBLIC_SETS = {
    "aqsoldb": PublicSet(
        "aqsoldb.csv",
        "Solubility",
        "mcsorkun/AqSolDB",
        "8e02b548fd9a78778ff89a5aa9a460d1a289cc3a/results/data_curated.csv",
        "363a42a4e4ea8e6039758146d34efdd95cde2da81c665316cacc1869e0a805ed",
    ),
    "lipophilicity": PublicSet(
        "lipophilicity.csv",
        "exp",
        "GLambard/Molecules_Dataset_Collection",
        "beb35cd0b76db5adef6cb1fa55807e4cd309aaed/originals/Lipophilicity.csv",
        "aed41590cb30609d51d8e08ad3ff06495a76e80e211358801f596b10da69bacd",
    ),
    "esol": PublicSet(
        "esol.csv",
        "measured log solubility in mols per litre",
        "GLambard/Molecules_Dataset_Collection",
        "beb35cd0b76db5adef6cb1fa55807e4cd309aaed/originals/ESOL_delaney-processed.csv",
        "8c06a76f0c6487d29ab0f903e6a7a7139f189ab3c1178f159c8be8964602f189",
    ),
    "freesolv": PublicSet(
        "freesolv.csv",
        "expt",
        "GLambard/Molecules_Dataset_Collection",
        "beb35cd0b76db5adef6cb1fa55807e4cd309aaed/originals/FreeSolv_SAMPL.csv",
        "ab5895d914ee87cb563bd7b9611e869527bba45bec6b014d34dc495a0f9dcb72",
    ),
    "concrete": PublicSet(
        "concrete.csv",
        "9",
        "yromano/cqr",
        "73267abb7ed7d3c6dad6ab4449154db7ec306535/datasets/Concrete_Data.csv",
        "ebfbd624c890ac455a837c294addf9ef55baa14a512e4a84ec74fb8be5b4a6e0",
    ),
    "red-wine": PublicSet(
        "winequality-red.csv",
        "quality",
        "zygmuntz/wine-quality",
        "5896f43e4ef7f64ac83a8e85a93fcc03293c0347/winequality/winequality-red.csv",
        "4a402cf041b025d4566d954c3b9ba8635a3a8a01e039005d97d6a710278cf05e",
    ),
    "expansionrx": PublicSet(
        "expansionrx_train.csv",
        "LogD",
        "shorthouse-lab/OpenADMET_blindchallenge_ExpansionRX",
        "55a69a353b9e5817763dac3b88b8e69a7e4cf2c2/ChemGridML/expansion_data_train.csv",
        "c5214ad8c8a4d7d4d09082fcce24fe16c97a980a1e0873b91b8c8e474b79f6e4",
    ),
}
