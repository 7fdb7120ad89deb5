"""What is to be detected, and the contract of every way of detecting it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, TypeVar

from numpy.typing import NDArray
from pydantic import Field

from imusynth_core import limits
from imusynth_core.arrays import Floats
from imusynth_core.errors import InputError, unknown
from imusynth_core.events import NOTHING, Event
from imusynth_core.text import Settings
from sensors.pieces import TrialInfo
from sensors.recording import ACC, CHANNELS, Recording

Arrays = dict[str, NDArray[Any]]  # all that a model has learnt
Sites = tuple[str, ...]
Labelled = Recording | TrialInfo  # a recording, or what a dataset's index knows of one
Channels = Literal["all", "acc"]  # accelerometer and gyroscope, or the accelerometer alone

Trial = TypeVar("Trial", bound=Labelled)
_BRIEFEST_S = 0.4  # a user's label of an instant is learnt as this long


@dataclass(frozen=True)
class Detection(Event):
    """An event that a model found. `score` runs from 0 to 1."""

    score: float


class TrainingOptions(Settings):
    """The choices that a user makes about training, whatever the model."""

    seed: int = Field(default=0, ge=0, lt=2**63)
    epochs: int | None = Field(default=None, ge=1, le=limits.EPOCHS.most)  # of a network; by default its own
    mix: Literal["pool", "finetune"] = "pool"  # how real recordings join synthetic ones
    real_share: float = Field(default=0.5, gt=0, lt=1)  # the weight of the real recordings in a pool
    augment: int = Field(default=0, ge=0, le=limits.REPEATS.most)  # altered copies to add of each recording


@dataclass(frozen=True)
class TrainingSet:
    """What a model learns from. Every recording has every site."""

    task: "Task"
    sites: tuple[str, ...]
    recordings: Sequence[Recording]
    options: TrainingOptions


def kind_of(trial: Labelled) -> Literal["synthetic", "real"]:
    return "real" if trial.origin == "real" else "synthetic"


def by_origin(trials: Sequence[Trial]) -> dict[str, list[Trial]]:
    return {kind: [trial for trial in trials if kind_of(trial) == kind] for kind in ("synthetic", "real")}


class Detector(Protocol):
    """One pass over one recording. The events do not depend on how it is cut into chunks."""

    def feed(self, time_s: Floats, values: Floats) -> list[Detection]:
        """Take the next (samples, sites, channels) and return the events that are now certain."""

    def finish(self) -> list[Detection]:
        """Return the remaining events."""


DetectorFactory = Callable[[float], Detector]  # starts a detector on signals with this nominal rate


class Recipe(Protocol):
    """A named `--model`: `Windowed` for those that learn from sliding windows, `Rule` for the others."""

    def preprocessing(self) -> dict[str, Any]:
        """The settings, as JSON, that a saved model must keep even if the recipe's change."""

    def without_gyroscope(self) -> "Recipe | None":
        """The variant that is given (samples, sites, 3), if there is one."""

    def fit(self, training_set: TrainingSet, /) -> Arrays: ...

    def load(self, task: "Task", sites: Sites, preprocessing: Mapping[str, Any], arrays: Arrays) -> DetectorFactory:
        """Make a detector from what `preprocessing` and `fit` returned."""


@dataclass(frozen=True)
class Task:
    """The events to find and the models that can find them."""

    name: str
    labels: tuple[str, ...]  # where events overlap, the later label is the one to learn
    models: Mapping[str, Recipe]
    default_model: str
    baselines: tuple[str, ...] = ()  # plain rules among `models`, scored beside every other
    background: str | None = NOTHING  # the class of unlabelled time; None leaves that time out of training
    within: Mapping[str, str] = field(default_factory=dict)  # a label that implies another: {"step": "walk"}
    feature_model: str = "trees"  # whose features and windows a user's own classifier gets
    tolerance_s: float = 0.5  # a detection this near to a true event has found it
    channels: Channels = "all"
    # Where the user names the labels: the task with its models adapted to how they occur in these recordings.
    adapt_to_labels: "Callable[[Task, Sequence[Labelled]], Task] | None" = None
    extras: tuple[str, ...] = ()  # the default model adds these if `--classes` asks; each brings those before it

    @property
    def has_extras(self) -> bool:
        return not set(self.extras).isdisjoint(self.labels)

    @property
    def by_time(self) -> bool:
        """Whether it is scored by time first. One recording may hold all of a user's classes, each for long."""
        return self.adapt_to_labels is not None

    @property
    def channel_names(self) -> tuple[str, ...]:
        """The last axis of the signals that its models are given."""
        return CHANNELS[: ACC.stop] if self.channels == "acc" else CHANNELS

    @property
    def classes(self) -> tuple[str, ...]:
        """What a window can be, in the order of a classifier's outputs."""
        return (NOTHING, *self.labels) if self.background == NOTHING else self.labels

    def recipe(self, model: str) -> Recipe:
        if model not in self.models:
            cause = unknown(f"{self.name} model", model, self.models)
            raise InputError(f"{cause} One of your own is named as package.module:name.")
        if self.has_extras and model not in (self.default_model, *self.baselines):
            raise InputError(f"Only the {self.name} model {self.default_model!r} finds {' and '.join(self.extras)}")
        if self.channels == "all":
            return self.models[model]
        if (variant := self.models[model].without_gyroscope()) is None:
            others = ", ".join(name for name, recipe in self.models.items() if recipe.without_gyroscope())
            raise InputError(f"The {self.name} model {model!r} needs a gyroscope. These do without: {others}.")
        return variant

    def spans(self, events: Iterable[Event]) -> list[Event]:
        """The events to learn. Where they overlap the later one counts: among a user's labels, the briefer."""
        own = [event for event in events if event.label in self.labels]
        if self.adapt_to_labels is None:
            return sorted(own, key=lambda event: self.labels.index(event.label))
        reaches_s = ((e, max(0.0, _BRIEFEST_S - e.duration_s) / 2) for e in sorted(own, key=lambda e: -e.duration_s))
        return [Event(event.label, event.start_s - reach_s, event.end_s + reach_s) for event, reach_s in reaches_s]
