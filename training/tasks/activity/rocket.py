"""Random convolutions of the raw channels, after ROCKET (Dempster et al., 2020), and an estimator that uses them."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import softmax

from imusynth_core.arrays import Floats, Ints
from training.data.windows import Windowing
from training.learners.estimators import Forest
from training.learners.features import Features
from training.learners.series import Named, during
from training.task import Arrays
from training.tasks.activity import features

# Dilation, kernels, and the seconds from the anchor that they watch. The brief spans place an event in the window.
_BANKS = (
    *((dilation, 100, (-1.6, 1.6)) for dilation in (1, 2, 4, 7)),
    *((dilation, 50, (-0.5, 0.5)) for dilation in (2, 6)),
    *((3, 50, span_s) for span_s in ((-2.0, -0.5), (0.5, 2.0))),
)
_KERNELS = sum(count for _, count, _ in _BANKS)
_TAPS = 9
_UNITS = np.repeat([3.0, 1.0], 3).astype(np.float32)  # m/s² and rad/s of about the same weight in daily movement
_SEEING_POSTURE = 0.2  # the share of kernels that do not sum to zero
_PENALTY = 0.02  # for each window. A closer fit to a cohort does worse on real people.


def _of_site(windows: Floats, windowing: Windowing) -> Named:
    """The named features, and then the share of the time for which each kernel exceeds its threshold."""
    (count, samples, width), shares = windows.shape, []
    scaled = (windows / _UNITS[:width]).astype(np.float32)
    for (dilation, _, span_s), (kernels, thresholds) in zip(_BANKS, _drawn(width), strict=True):
        centres = np.arange(samples)[during(windowing, *span_s)][:: min(dilation, 2)]
        taps = (centres[:, None] + dilation * (np.arange(_TAPS) - _TAPS // 2)).clip(0, samples - 1)
        above = scaled[:, taps].reshape(-1, len(kernels)) @ kernels > thresholds
        shares.append(above.reshape(count, len(taps), -1).sum(axis=1, dtype=np.uint8) / np.float32(len(taps)))
    named = {name: own.astype(np.float32) for name, own in features.of_site(windows, windowing).items()}
    return named | {"kernel": np.hstack(shares).T}


FEATURES = Features("activity-rocket-1", _of_site)


@cache
def _drawn(channels: int) -> list[tuple[Floats, Floats]]:
    """For each bank, (taps × channels, kernels) of unit size, and thresholds. Each kernel looks at a few channels."""
    rng, banks = np.random.RandomState(0), []  # saved models rely on its stream, which NumPy has frozen
    for _, count, _ in _BANKS:
        weights = rng.standard_normal((_TAPS, channels, count))
        weights -= weights.mean(axis=0) * (rng.rand(count) > _SEEING_POSTURE)
        weights *= rng.rand(channels, count).argsort(axis=0) < rng.randint(1, 4, count)
        kernels = (weights / np.linalg.norm(weights, axis=(0, 1))).reshape(-1, count)
        thresholds = rng.choice([-1, 1], count) * rng.permutation(np.geomspace(0.03, 4, count))
        banks.append((kernels.astype(np.float32), thresholds.astype(np.float32)))
    return banks


@dataclass(frozen=True)
class RocketForest(Forest):
    """The mean of a forest on the named features and a logistic regression on the kernels, which err differently."""

    named: int = 94  # features of a site that come before its kernels

    def fit(self, features: Floats, classes: Ints, seed: int) -> Arrays:
        from sklearn.linear_model import LogisticRegression

        named, kernels = self._split(features)
        linear = LogisticRegression(C=1 / (_PENALTY * len(classes)), tol=2e-3, max_iter=500).fit(kernels, classes)
        weights = np.column_stack([linear.coef_, linear.intercept_]).astype(np.float32)
        return super().fit(named, classes, seed) | {"weights": weights if len(weights) > 1 else weights * [[0], [1]]}

    def probabilities(self, arrays: Arrays, features: Floats) -> Floats:
        (named, kernels), weights = self._split(features), arrays["weights"]
        margins = kernels.astype(np.float64) @ weights[:, :-1].T + weights[:, -1]
        return (super().probabilities(arrays, named) + softmax(margins, axis=1)) / 2

    def _split(self, features: Floats) -> list[Floats]:
        by_site = features.reshape(len(features), -1, self.named + _KERNELS)
        return [own.reshape(len(features), -1) for own in np.split(by_site, [self.named], axis=2)]
