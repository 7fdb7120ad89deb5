"""Standing, walking and falling, and the pushes within a walk, from a sensor on a walker; after Huang and Clancy."""

from training.data.examples import Sampling
from training.data.windows import Windowing
from training.detectors.event_rules import EventRules
from training.detectors.windowed import Windowed
from training.learners.estimators import Forest
from training.learners.features import OnFeatures
from training.task import Task
from training.tasks.replicas import huang
from training.tasks.walker import features, rules
from training.tasks.walker.clips import with_clips

_WINDOWING = Windowing(rate_hz=50, window_s=2, step_s=0.1)
_SHORTEST_S = {"stand": 1.0, "walk": 0.4, "step": 0.3, "fall": 0.2}
_EVENT_RULES = EventRules(smooth_s=0.4, max_gap_s={"stand": 0.5, "walk": 2.0, "fall": 2.0}, min_duration_s=_SHORTEST_S)
# The network marks only the middle of a push. The forest marks all of it, and anything briefer is a knock.
_WHOLE_PUSHES = _EVENT_RULES.model_copy(update={"min_duration_s": _SHORTEST_S | {"walk": 1.0, "step": 0.6}})
_LEARNER = OnFeatures(features.FEATURES, Forest(trees=100, min_leaf=3, extra=True), 40_000)
_TREES = Windowed(_WINDOWING, _LEARNER, Sampling(tilt_deg=5), _WHOLE_PUSHES, prepare=with_clips)
_NETWORK = huang.ShiftedNetwork(huang.layers, windows=3072, batch=64, learning_rate=3e-3)

WALKER = Task(
    name="walker",
    labels=("stand", "walk", "step", "fall"),
    models={
        "trees": _TREES.offering_acc(learner=_LEARNER.named("walker-acc-1")),
        "cnn-huang": Windowed(_WINDOWING, _NETWORK, event_rules=_EVENT_RULES),
        "thresholds": rules.THRESHOLDS,
    },
    default_model="trees",
    baselines=("thresholds",),
    background=None,
    within={"step": "walk"},
)
