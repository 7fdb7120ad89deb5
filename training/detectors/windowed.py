"""Models that classify sliding windows and join them into events."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, Protocol, Self

from pydantic import ConfigDict, Field

from imusynth_core.arrays import Floats, Ints
from imusynth_core.errors import InputError
from imusynth_core.text import Settings, validated
from sensors.recording import Recording
from training.data.examples import Examples, Sampling, gather
from training.data.resampling import Resampler
from training.data.windows import WindowCutter, Windowing
from training.detectors.event_rules import EventRules, Joiner, Smoother
from training.task import (
    Arrays,
    Detection,
    Detector,
    DetectorFactory,
    Sites,
    Task,
    TrainingOptions,
    TrainingSet,
    by_origin,
)

Classifier = Callable[[Floats], Floats]  # (windows, samples, sites, channels) to (windows, classes) probabilities
WindowShape = tuple[int, int, int]


class Learner(Protocol):
    """A way to classify windows: `OnFeatures`, `Network` or a task's own."""

    @property
    def inputs(self) -> str:
        """Names what is computed from a window. Saved models depend on it, so it stays as it was released."""

    def fit(self, examples: Examples, options: TrainingOptions) -> Arrays: ...

    def load(self, arrays: Arrays, windowing: Windowing, shape: WindowShape, class_count: int) -> Classifier: ...


class Preprocessing(Settings):
    """What a saved model keeps of its recipe. The aliases are the keys of `model.json`."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    windowing: Windowing = Field(alias="framing")
    inputs: str
    event_rules: EventRules = Field(alias="joining")

    @property
    def step_s(self) -> float:
        """A whole number of samples."""
        return self.windowing.step / self.windowing.rate_hz

    def lag_s(self, label: str) -> float:
        """How long after an event's end a stream gives it. The resampler looks one sample ahead."""
        windows = int(self.event_rules.gap_s(label) / self.step_s) + 1.5 + self.event_rules.reach(self.step_s)
        return windows * self.step_s + (self.windowing.after + 1) / self.windowing.rate_hz


DetectorBuilder = Callable[[Task, Preprocessing, Classifier, float], Detector]  # the last is the signals' nominal rate
Afterwards = Callable[[Detector, Task, Sites, float], Detector]  # times its events anew, or infers others from them


@dataclass(frozen=True)
class Windowed:
    """The recipe of a model that learns from windows."""

    windowing: Windowing
    learner: Learner
    sampling: Sampling = field(default_factory=Sampling)
    event_rules: EventRules = field(default_factory=EventRules)
    detector: DetectorBuilder | None = None  # in place of `SlidingDetector`
    learnt: Callable[[Task], Task] = lambda task: task  # what the classifier tells apart
    prepare: Callable[[TrainingSet], Sequence[Recording]] = lambda given: given.recordings  # to be cut into windows
    afterwards: Afterwards = lambda detector, *_: detector
    acc_variant: "Windowed | None" = None
    site_thresholds: Mapping[str, float] = field(default_factory=dict)  # in place of that of the event rules

    def at(self, sites: Iterable[str]) -> Self:
        """The recipe with the highest threshold of these sites."""
        if not self.site_thresholds:
            return self
        score = max(self.site_thresholds.get(site, self.event_rules.needed_score) for site in sites)
        return replace(self, event_rules=self.event_rules.needing(score))

    def offering_acc(self, **changes: Any) -> Self:
        """The recipe, with a variant for the accelerometer alone that differs from it in these fields."""
        return replace(self, acc_variant=replace(self, acc_variant=None, **changes))

    def lightened(self, windows: int) -> Self:
        """For fitting many models: one on features then learns from at most so many windows."""
        lighten = getattr(self.learner, "lightened", None)
        return replace(self, learner=lighten(windows)) if lighten else self

    def without_gyroscope(self) -> "Windowed | None":
        return self.acc_variant

    def preprocessing(self) -> dict[str, Any]:
        saved = Preprocessing(windowing=self.windowing, inputs=self.learner.inputs, event_rules=self.event_rules)
        return saved.model_dump()

    def examples(self, training_set: TrainingSet) -> Examples:
        prepared = replace(training_set, task=self.learnt(training_set.task), recordings=self.prepare(training_set))
        return gather(prepared, self.windowing, self.sampling)

    def fit(self, training_set: TrainingSet) -> Arrays:
        examples = self.examples(training_set)
        for kind, own in by_origin(training_set.recordings).items():
            if own and (kind == "real") not in examples.real:
                raise InputError(f"No moment of the {kind} recordings can be learnt from: unlabelled or unreliable")
        return self.learner.fit(examples, training_set.options)

    def load(self, task: Task, sites: Sites, preprocessing: Mapping[str, Any], arrays: Arrays) -> DetectorFactory:
        saved = validated(Preprocessing, preprocessing, "preprocessing")
        if saved.inputs != self.learner.inputs:
            raise InputError(f"this imusynth cannot compute the inputs {saved.inputs!r}; train the model again")
        shape, learnt = (saved.windowing.samples, len(sites), len(task.channel_names)), self.learnt(task)
        classifier = self.learner.load(arrays, saved.windowing, shape, len(learnt.classes))
        start = self.detector or SlidingDetector
        return lambda rate_hz: self.afterwards(start(learnt, saved, classifier, rate_hz), task, sites, rate_hz)


class SlidingDetector:
    def __init__(self, task: Task, saved: Preprocessing, classifier: Classifier, native_hz: float) -> None:
        self._classifier, self._rate_hz, self._native_hz = classifier, saved.windowing.rate_hz, native_hz
        self._resampler, self._cutter = Resampler(native_hz, self._rate_hz), WindowCutter(saved.windowing)
        self._smoother, self._end_s = Smoother(saved.event_rules, saved.step_s), 0.0
        self._joiner = Joiner(task, saved.event_rules, saved.step_s)

    def feed(self, time_s: Floats, values: Floats) -> list[Detection]:
        self._end_s = float(time_s[-1]) + 1 / self._native_hz
        return self._placed(self._found(map(self._cutter.feed, self._resampler.feed(time_s, values))))

    def finish(self) -> list[Detection]:
        found = self._found(chain(map(self._cutter.feed, self._resampler.finish()), [self._cutter.finish()]))
        return self._placed(found + self._joined(*self._smoother.finish()) + self._joiner.finish())

    def _found(self, batches: Iterable[Iterable[tuple[Ints, Floats]]]) -> list[Detection]:
        judged = ((at / self._rate_hz, self._classifier(windows)) for at, windows in chain.from_iterable(batches))
        return [event for own in judged for event in self._joined(*self._smoother.feed(*own))]

    def _joined(self, time_s: Floats, smoothed: Floats) -> list[Detection]:
        return self._joiner.feed(time_s, smoothed)

    def _placed(self, events: list[Detection]) -> list[Detection]:
        """They were timed from the first sample. On the recording's own clock, they stay within its span."""
        first_s, end_s = self._resampler.start_s, self._end_s
        return [replace(e, start_s=first_s + max(e.start_s, 0), end_s=min(first_s + e.end_s, end_s)) for e in events]
