"""Rising from a seat and sitting down, with turns and the Timed Up and Go; after Raizman."""

from dataclasses import replace
from functools import partial

import numpy as np

from imusynth_core.errors import InputError
from sensors.recording import Recording
from training.data.examples import Sampling
from training.data.windows import Windowing
from training.detectors.event_rules import EventRules
from training.detectors.retiming import Retimed
from training.detectors.windowed import Windowed
from training.learners.estimators import Forest
from training.learners.features import OnFeatures
from training.task import Detector, Sites, Task, TrainingSet
from training.tasks.replicas import raizman
from training.tasks.stw import context, features, rules, timing
from training.tasks.stw.postures import RISE, SIT, Postures, movements_of
from training.tasks.stw.turns import TURN, turns
from training.tasks.stw.up_and_go import TEST, WithTurns
from training.tasks.stw.wearing import as_worn


def _as_worn(given: TrainingSet) -> list[Recording]:
    if given.task.has_extras and given.task.channels == "acc":
        raise InputError(f"{' and '.join(given.task.extras)} need a gyroscope, which alone shows a change of heading")
    rng = np.random.default_rng(given.options.seed)
    return [as_worn(recording, rng) for recording in given.recordings]


def _measured(movements: Detector, task: Task, sites: Sites, rate_hz: float) -> Detector:
    """Trees find the transitions, and the signal times them."""
    postures = Postures(Retimed(movements, partial(timing.timed, sites), timing.REACH_S, rate_hz), task, sites, rate_hz)
    return WithTurns(postures, turns(task, rate_hz), task.labels) if task.has_extras else postures


_LEARNER = OnFeatures(features.FEATURES, Forest(trees=100, min_leaf=3, extra=True, feature_share=0.25), 20_000)
_TREES = Windowed(
    Windowing(rate_hz=25, window_s=6, step_s=0.12),
    _LEARNER,
    Sampling(margin_s=0.2, background_share=0.7, favour_movement=True, tilt_deg=5, turn_deg=10),
    EventRules(
        smooth_s=0.5,
        threshold=0.4,
        min_score=0.5,
        max_gap_s=dict.fromkeys((RISE, SIT), 0.5),
        min_duration_s=dict.fromkeys((RISE, SIT), 0.5),
    ),
    learnt=movements_of,
    afterwards=Postures,
).offering_acc(learner=_LEARNER.named("head-height-acc-1"))

_ANY_SITE = OnFeatures(context.FEATURES, Forest(trees=100, min_leaf=3, extra=True, feature_share=0.15), 20_000)
_TIMED_TREES = Windowed(
    context.WINDOWING,
    _ANY_SITE,
    replace(_TREES.sampling, tilt_deg=8, turn_deg=15, poorer_devices=0.2),
    _TREES.event_rules,
    learnt=movements_of,
    prepare=_as_worn,
    afterwards=_measured,
).offering_acc(learner=_ANY_SITE.named("transition-context-acc-1"))

STW = Task(
    name="stw",
    labels=(RISE, SIT, "sitting", "swing", "other"),
    models={"timed-trees": _TIMED_TREES, "trees": _TREES, **raizman.MODELS, "height": rules.HEIGHT},
    default_model="timed-trees",
    baselines=("height",),
    background="other",
    extras=(TURN, TEST),
)
