"""Features to predictive distributions."""

from tiltband.models.gaussian_process import fit_gaussian_process
from tiltband.models.outside import fit_mean_and_std, fit_members
from tiltband.models.ridge import fit_ridge
from tiltband.models.training import Learner

LEARNERS: dict[str, Learner] = {
    "bayesian_ridge": fit_ridge,
    "gaussian_process": fit_gaussian_process,
    "mean_std": fit_mean_and_std,
    "members": fit_members,
}
DEFAULT_MODEL = "gaussian_process"
#: Their features are another model's predictions.
FROM_PREDICTIONS = ("mean_std", "members")
