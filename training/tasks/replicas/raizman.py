"""The pipeline of Raizman's thesis: short windows, SMOTE, scaling, feature selection and a classifier."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy.special import softmax

from imusynth_core.arrays import Floats, Ints
from training.data.examples import Examples, Sampling
from training.data.windows import Windowing
from training.detectors.event_rules import EventRules
from training.detectors.windowed import Windowed
from training.learners.estimators import Estimator, Forest, Neighbours
from training.learners.features import OnFeatures
from training.task import Arrays, TrainingOptions
from training.tasks.replicas.raizman_features import IN_CONTEXT, THESIS
from training.tasks.stw.postures import RISE, SIT, Postures, movements_of

WINDOWING = Windowing(rate_hz=120, window_s=50 / 120, step_s=40 / 120)
_WINDOWS = 3200  # before SMOTE; about as many as the thesis had

# The thesis classifies windows and stops there. This joining into events is ours.
_EVENT_RULES = EventRules(smooth_s=0.7, max_gap_s={RISE: 0.4, SIT: 0.4}, min_duration_s={RISE: 0.6, SIT: 0.6})
Ranker = Callable[[Floats, Ints, int], Ints]  # standardised features, classes and a seed give columns, best first
Kind = Literal["logistic", "svm", "forest"]

_RANKED_ROWS = 3000  # enough to rank by; the slower methods take minutes on more
_NEIGHBOURS = 5


def balanced(table: Floats, classes: Ints, seed: int) -> tuple[Floats, Ints]:
    """Every class brought up to the commonest by SMOTE. One with too few windows to interpolate stays as it is."""
    from imblearn.over_sampling import SMOTE

    counts = np.bincount(classes)
    wanted = {index: counts.max() for index in np.flatnonzero(counts > _NEIGHBOURS)}
    return SMOTE(sampling_strategy=wanted, k_neighbors=_NEIGHBOURS, random_state=seed).fit_resample(table, classes)


def by_anova(features: Floats, classes: Ints, seed: int) -> Ints:
    from sklearn.feature_selection import f_classif

    return np.argsort(-np.nan_to_num(f_classif(features, classes)[0]), kind="stable")


def by_mutual_information(features: Floats, classes: Ints, seed: int) -> Ints:
    from sklearn.feature_selection import mutual_info_classif

    return np.argsort(-mutual_info_classif(*_some(features, classes, seed), random_state=seed), kind="stable")


def by_elimination(kind: Kind, features: Floats, classes: Ints, seed: int) -> Ints:
    """Refit and drop the least important tenth of the features, and at last one at a time."""
    features, classes = _some(features, classes, seed)
    ranking, left = np.arange(features.shape[1]), features.shape[1]
    while left > 1:
        fitted = _classifier(kind, seed).fit(features[:, ranking[:left]], classes)
        importance = fitted.feature_importances_ if kind == "forest" else (_weights(fitted)[:, :-1] ** 2).sum(axis=0)
        ranking[:left] = ranking[np.argsort(-importance, kind="stable")]
        left -= max(left // 10, 1)
    return ranking


@dataclass(frozen=True)
class OneAgainstRest:
    """A linear classifier for each class."""

    kind: Kind

    def fit(self, features: Floats, classes: Ints, seed: int) -> Arrays:
        return {"weights": _weights(_classifier(self.kind, seed).fit(features, classes))}

    def probabilities(self, arrays: Arrays, features: Floats) -> Floats:
        return softmax(features @ arrays["weights"][:, :-1].T + arrays["weights"][:, -1], axis=1)


def _classifier(kind: Kind, seed: int) -> Any:
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.linear_model import LogisticRegression
    from sklearn.multiclass import OneVsRestClassifier
    from sklearn.svm import LinearSVC

    if kind == "forest":
        return RandomForestClassifier(30, random_state=seed)  # for ranking only
    options = {"max_iter": 10_000, "tol": 1e-3, "random_state": seed}
    linear = LinearSVC(**options) if kind == "svm" else LogisticRegression(solver="liblinear", **options)
    return OneVsRestClassifier(linear)


def _weights(fitted: Any) -> Floats:
    """A row for each class, ending in its intercept."""
    rows = np.array([np.append(one.coef_, one.intercept_) for one in fitted.estimators_])
    return np.vstack([-rows, rows]) if len(rows) == 1 else rows


def _some(features: Floats, classes: Ints, seed: int) -> tuple[Floats, Ints]:
    rows = np.random.default_rng(seed).permutation(len(classes))[:_RANKED_ROWS]
    return features[rows], classes[rows]


@dataclass(frozen=True)
class Selecting(OnFeatures):
    """Fits its estimator to the best-ranked features. SMOTE and the ranking see training windows only."""

    rank: Ranker = by_anova
    count: int = 60  # the thesis's accuracy levels off here

    def fit(self, examples: Examples, options: TrainingOptions) -> Arrays:
        return self.fit_ranked(*self.ranked(examples, options), options.seed)

    def ranked(self, examples: Examples, options: TrainingOptions) -> tuple[Floats, Ints, Ints]:
        """The balanced table of features, its classes, and its columns from best to worst."""
        table, classes = balanced(*self.unbalanced(examples, options), options.seed)
        standardised = (table - table.mean(axis=0)) / (table.std(axis=0) + 1e-9)
        return table, classes, self.rank(standardised, classes, options.seed)

    def fit_ranked(self, table: Floats, classes: Ints, ranking: Ints, seed: int) -> Arrays:
        return {"ranking": ranking} | self.fit_table(table, classes, seed, ranking[: self.count])

    def unbalanced(self, examples: Examples, options: TrainingOptions) -> tuple[Floats, Ints]:
        """Features and classes of windows a step apart, in which each class is as common as it was recorded."""
        rng, rows = np.random.default_rng(options.seed), np.arange(0, len(examples.classes), examples.windowing.step)
        real = examples.real[rows]
        shares = np.array([1 - options.real_share, options.real_share]) if 0 < real.mean() < 1 else np.ones(2)
        counts = (self.windows * shares).astype(int)
        rows = np.concatenate([rng.permutation(rows[real == origin])[: counts[origin]] for origin in (0, 1)])
        return self.table(examples, rows, rng), examples.classes[rows]


_FOREST, _LOGISTIC, _KNN = Forest(trees=100), OneAgainstRest("logistic"), Neighbours(k=5)
_PIPELINES: dict[str, tuple[Ranker, Estimator]] = {
    "raizman": (by_anova, _FOREST),  # the thesis's best
    "raizman-anova-logistic": (by_anova, _LOGISTIC),
    "raizman-anova-knn": (by_anova, _KNN),
    "raizman-mi-forest": (by_mutual_information, _FOREST),
    "raizman-mi-logistic": (by_mutual_information, _LOGISTIC),
    "raizman-mi-knn": (by_mutual_information, _KNN),
    "raizman-rfe-forest": (partial(by_elimination, "forest"), _FOREST),
    "raizman-rfe-logistic": (partial(by_elimination, "logistic"), _LOGISTIC),
    "raizman-rfe-svm": (partial(by_elimination, "svm"), OneAgainstRest("svm")),
}
LEARNERS = {name: Selecting(THESIS, estimator, _WINDOWS, rank) for name, (rank, estimator) in _PIPELINES.items()}

MODELS = {name: Windowed(WINDOWING, learner, event_rules=_EVENT_RULES) for name, learner in LEARNERS.items()}
# The same pipeline as a detector. `Postures` supplies the order: sitting lies between a descent and a rise.
MODELS["raizman-context"] = Windowed(
    Windowing(rate_hz=40, window_s=6, step_s=0.25),
    Selecting(IN_CONTEXT, Forest(trees=100, min_leaf=3), 8000),
    Sampling(margin_s=0.2, tilt_deg=8, turn_deg=10),
    _EVENT_RULES.model_copy(update={"threshold": 0.5}),
    learnt=movements_of,
    afterwards=Postures,
)
