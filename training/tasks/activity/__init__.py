"""Any classes that the user names: lasting states, brief events, and the time that is none of them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from training.data.windows import Windowing
from training.detectors.windowed import Windowed
from training.learners import inertial
from training.learners.estimators import Forest
from training.learners.features import OnFeatures
from training.learners.layers import convolutional, recurrent
from training.learners.network import Network, Tensor
from training.task import Task
from training.tasks.activity import features, rocket
from training.tasks.activity.classes import DAILY, adapted_to_labels
from training.tasks.activity.windows import SAMPLING, WINDOWING, Activities

_TREES = OnFeatures(features.FEATURES, Forest(trees=100, min_leaf=3, extra=True), 30_000)
_ROCKET_FOREST = rocket.RocketForest(trees=60, min_leaf=5, extra=True, feature_share=0.2)
_ROCKET = OnFeatures(rocket.FEATURES, _ROCKET_FOREST, 16_000)


def _network(layers: Callable[[Tensor], Tensor]) -> Windowed:
    learner = Network(layers, inertial.BODY_AXES, inertial.with_body_axes)
    sampling = replace(SAMPLING, pace=0.2, sway_deg=3)
    return Activities(Windowing(rate_hz=20, window_s=5.6, step_s=0.4), learner, sampling).offering_acc()


ACTIVITY = Task(
    name="activity",
    labels=DAILY,
    models={
        "rocket-trees": Activities(WINDOWING, _ROCKET, SAMPLING, rejects_strangers=True).offering_acc(
            learner=replace(_ROCKET.named("activity-rocket-acc-1"), estimator=replace(_ROCKET_FOREST, named=49))
        ),
        "trees": Activities(WINDOWING, _TREES, SAMPLING).offering_acc(learner=_TREES.named("activity-acc-1")),
        "lstm": _network(partial(recurrent, cell="LSTM")),
        "gru": _network(partial(recurrent, cell="GRU")),
        "cnn": _network(convolutional),
    },
    default_model="rocket-trees",
    adapt_to_labels=adapted_to_labels,
)
