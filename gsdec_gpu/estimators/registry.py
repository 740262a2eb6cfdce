"""The list of estimators, and the choice of one for a channel or for a saved record."""

from gsdec_gpu.algorithms.names import ESTIMATOR_VERSION
from gsdec_gpu.channels.setting import Axis
from gsdec_gpu.errors import InputError
from gsdec_gpu.estimators.bridging.estimator import Bridging
from gsdec_gpu.estimators.counting import Counting
from gsdec_gpu.estimators.protocol import Estimator, RareEstimator
from gsdec_gpu.estimators.splitting.estimator import Splitting, SplittingOfVersion1
from gsdec_gpu.estimators.strata.estimator import Stratification
from gsdec_gpu.results.records import Record

COUNTING = Counting()
# Reports list their points in this order. An older version, which only reports, comes before the newest. Of the
# estimators that take an axis, `--rare` uses the last.
ESTIMATORS: tuple[Estimator, ...] = (COUNTING, Stratification(), Bridging(), SplittingOfVersion1(), Splitting())
METHODS = tuple(dict.fromkeys(estimator.name for estimator in ESTIMATORS))


def rare_estimator(axis: Axis) -> RareEstimator:
    """Return the estimator that `--rare` uses on this axis."""
    return next(one for one in reversed(ESTIMATORS) if isinstance(one, RareEstimator) and one.takes(axis))


def estimator_of(record: Record) -> Estimator:
    """Return the estimator, in the right version, that wrote this record."""
    version = record.experiment.setting(ESTIMATOR_VERSION) or "1"
    for estimator in ESTIMATORS:
        if estimator.writes(record) and str(estimator.version) == version:
            return estimator
    raise InputError(f"a row is from version {version} of its estimator, which this release lacks: upgrade gsdec-gpu")
