"""Generated data whose right answers are known."""

import numpy as np

from tiltband import Gaussian


def labelled_predictions(rng, rows, slope=0.0, curvature=0.0, *, noise=0.6, wrong=False):
    """Standard normal labels under a tilt, and the source model's predictive for each.

    The input is the label plus noise, so the shift is pure label shift. A wrong model is biased,
    overconfident and not linear in the input.
    """
    precision = 1 - 2 * curvature
    y = rng.normal(slope / precision, precision**-0.5, rows)
    return predictions_for(rng, y, noise=noise, wrong=wrong), y


def predictions_for(rng, y, *, noise=0.6, wrong=False):
    spread = noise * rng.uniform(0.6, 1.4, len(y))
    x = rng.normal(y, spread)
    if wrong:
        return Gaussian(0.4 + np.tanh(x), 0.2 * spread)
    return Gaussian(x / (1 + spread**2), spread / np.sqrt(1 + spread**2))


def coverage(bounds, y):
    return np.mean((bounds[:, 0] <= y) & (y <= bounds[:, 1]))


def length(bounds):
    return np.mean(bounds[:, 1] - bounds[:, 0])


def numeric_table(rows, seed=0):
    """Four features, of which one sets the noise and one is useless."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, 4))
    noise = np.where(X[:, 2] > 0, 0.6, 0.15)
    return X, 2 * np.sin(X[:, 0]) + X[:, 1] + noise * rng.normal(size=rows)


def molecules(rows, seed=0):
    """Distinct SMILES built from parts, with a label that adds up the parts' effects."""
    rng = np.random.default_rng(seed)
    heads = ["C", "CC", "CCCC", "OC", "NC", "ClC", "FC(F)(F)", "N#CC", "CC(=O)N", "OC(=O)C"]
    cores = ["c1ccc(cc1)", "C1CCC(CC1)", "c1ccc(nc1)", "C1CCN(CC1)", "c1ccc(s1)", "CCOCC"]
    links = ["", "C", "CC", "CCC", "CO", "C(=O)"]
    tails = ["C", "O", "N", "Br", "C(C)C", "c2ccccc2", "S(C)(=O)=O", "C2CC2"]
    parts = [heads, cores, links, tails]
    effects = [np.random.default_rng(7 + i).normal(size=len(p)) for i, p in enumerate(parts)]
    shape = [len(part) for part in parts]
    picks = np.unravel_index(rng.permutation(np.prod(shape))[:rows], shape)
    smiles = [
        "".join(p[i] for p, i in zip(parts, pick, strict=True)) for pick in np.transpose(picks)
    ]
    y = sum(effect[pick] for effect, pick in zip(effects, picks, strict=True))
    return smiles, y + 0.4 * rng.normal(size=rows)


def shifted_rows(y, slope, seed=0):
    """As many rows as there are labels, drawn in proportion to exp(slope·y)."""
    weights = np.exp(slope * np.asarray(y))
    return np.random.default_rng(seed).choice(len(y), len(y), p=weights / weights.sum())
