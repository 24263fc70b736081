"""What a chemist would otherwise write: CalcMolDescriptors, LightGBM and MAPIE, on every core.

python benchmarks/peer_pipeline.py fit DATA.csv MODEL
python benchmarks/peer_pipeline.py predict DATA.csv MODEL OUT.csv
"""

import sys

import joblib
import numpy as np
from rdkit import Chem, RDLogger
from rdkit.Chem import Descriptors


def describe(smiles: list[str]) -> np.ndarray:
    RDLogger.DisableLog("rdApp.*")
    rows = [list(Descriptors.CalcMolDescriptors(Chem.MolFromSmiles(s)).values()) for s in smiles]
    return np.nan_to_num(np.array(rows, dtype=float)).clip(-1e30, 1e30)


def main(command: str, data: str, model_path: str, output: str = "") -> None:
    import pandas as pd
    from lightgbm import LGBMRegressor
    from mapie.regression import SplitConformalRegressor

    table = pd.read_csv(data)
    chunks = [table.smiles[start : start + 250].tolist() for start in range(0, len(table), 250)]
    X = np.vstack(joblib.Parallel(-1)(joblib.delayed(describe)(chunk) for chunk in chunks))
    if command == "fit":
        cut = len(X) * 3 // 4
        model = LGBMRegressor(
            n_estimators=300, learning_rate=0.06, colsample_bytree=0.4, verbose=-1
        )
        mapie = SplitConformalRegressor(model.fit(X[:cut], table.y[:cut]), 0.9, prefit=True)
        joblib.dump(mapie.conformalize(X[cut:], table.y[cut:]), model_path)
    else:
        points, bounds = joblib.load(model_path).predict_interval(X)
        table.assign(pred=points, lower=bounds[:, 0, 0], upper=bounds[:, 1, 0]).to_csv(output)


if __name__ == "__main__":
    main(*sys.argv[1:])
