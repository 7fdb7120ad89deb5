"""Picking something up from the floor, after Clapham et al."""

from dataclasses import replace

from training.data.examples import Sampling
from training.data.windows import Windowing
from training.detectors.event_rules import EventRules
from training.detectors.windowed import Windowed
from training.learners.estimators import Forest
from training.learners.features import OnFeatures
from training.task import Task
from training.tasks.pickup import context, features, timing, wide_movie
from training.tasks.replicas import imuvie, topick

_SAMPLING = Sampling(background_share=0.7, favour_movement=True, tilt_deg=6, turn_deg=20, tremor=1.5)

_LEARNER = OnFeatures(features.FEATURES, Forest(trees=100, min_leaf=3, extra=True, feature_share=0.3), 20_000)
_TREES = Windowed(
    Windowing(rate_hz=20, window_s=8, step_s=0.1),
    _LEARNER,
    _SAMPLING,
    EventRules(smooth_s=0.2, threshold=0.6, max_gap_s={"pickup": 0.5}, min_duration_s={"pickup": 0.8}),
)

_IN_CONTEXT = replace(_LEARNER, features=context.FEATURES)
_TIMED_TREES = Windowed(
    context.WINDOWING,
    _IN_CONTEXT,
    replace(_SAMPLING, turn_deg=45, tremor=2),  # a strap slips round the ankle
    EventRules(smooth_s=0.4, threshold=0.5, min_score=0.72, max_gap_s={"pickup": 0.5}, min_duration_s={"pickup": 0.8}),
    afterwards=timing.retimed,
)

PICKUP = Task(
    name="pickup",
    labels=("pickup",),
    models={
        "timed-trees": _TIMED_TREES.offering_acc(learner=_IN_CONTEXT.named("pickup-context-acc-1")),
        "trees": _TREES.offering_acc(learner=_LEARNER.named("pickup-acc-1")),
        "motion-movie": imuvie.MOTION_MOVIE,
        "motion-movie-wide": wide_movie.WIDE_MOVIE,
        "topick": topick.TOPICK,
        "stand-still": topick.STAND_STILL,
    },
    default_model="timed-trees",
    baselines=("topick", "stand-still"),
)
