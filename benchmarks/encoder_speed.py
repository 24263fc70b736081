"""CPU time of the `descriptors` encoder against RDKit's CalcMolDescriptors, on Lipophilicity.

    OMP_NUM_THREADS=1 python benchmarks/encoder_speed.py

Our time includes reading the SMILES and the fingerprint. RDKit's includes neither.
"""

import argparse
import csv
from time import process_time

from rdkit import Chem, __version__
from rdkit.Chem import Descriptors

from tiltband.encoders import make_encoder
from tiltband.study.public_sets import PUBLIC_SETS

ROWS_A_TURN = 300


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, help="use only the first rows")
    rows = parser.parse_args().rows
    with PUBLIC_SETS["lipophilicity"].fetch().open(newline="") as file:
        smiles = [row["smiles"] for row in csv.DictReader(file)][:rows]

    encoder = make_encoder("descriptors")
    ours = theirs = 0.0
    # Taking turns spreads any other load on the machine over both sides.
    for first in range(0, len(smiles), ROWS_A_TURN):
        turn = smiles[first : first + ROWS_A_TURN]
        mols = [Chem.MolFromSmiles(text) for text in turn]
        start = process_time()
        for mol in mols:
            Descriptors.CalcMolDescriptors(mol)
        middle = process_time()
        encoder.encode(turn)
        theirs += middle - start
        ours += process_time() - middle

    print(f"{len(smiles):,} molecules, RDKit {__version__}")
    print(f"CalcMolDescriptors  {1000 * theirs / len(smiles):6.2f} ms a molecule")
    print(f"descriptors         {1000 * ours / len(smiles):6.2f} ms a molecule")
    print(f"ratio               {theirs / ours:6.2f}")


if __name__ == "__main__":
    main()
