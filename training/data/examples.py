"""The labelled windows of a training set, cut only when they are needed."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from imusynth_core.arrays import Bools, Floats, Ints, runs
from imusynth_core.constants import GRAVITY_M_S2
from imusynth_core.errors import InputError
from imusynth_core.events import UNJUDGED
from sensors.recording import ACC, GYR, Recording
from training.data import augmentation
from training.data.array_store import ArrayStore
from training.data.augmentation import at_varying_pace, remounted, swaying, trembling
from training.data.resampling import stack_sites, to_grid
from training.data.windows import Windowing, complete, cut, padded
from training.learners.gravity import held_still
from training.task import Task, TrainingSet

_Stretch = tuple[int, Floats, Floats, Recording]  # without a gap: its trial, signal and times, and the varied recording
_IGNORED = -1
_MOST_ROWS = 10_000_000  # far more than any model draws
_CALM = 0.1  # the movement, in g plus rad/s, below which windows are equally dull


@dataclass(frozen=True)
class Sampling:
    """Which windows a model learns from. A window's class is that of the event at its anchor."""

    reach_s: float = 0.0  # events count as this much longer at both ends
    margin_s: float = 0.0  # unlabelled time this near to an event is left out, as its edges are uncertain
    edge_s: float = 0.0  # chances are evened out this far to either side, lest a rare event spill over its edges
    min_recorded: float = 0.0  # the share of a window that must be signal and not padding
    background_share: float | None = None  # of the windows drawn; by default all classes are equally common
    favour_movement: bool = False  # draw lively background more often than stillness
    favour_tipping: float = 0.0  # and this much more often where the posture changes by a radian
    tilt_deg: float = 0.0  # spread of a random change of mounting, new for every window
    turn_deg: float = 0.0
    any_attitude: tuple[str, ...] = ()  # the sites where a sensor may be worn any way round, anew in each recording
    poorer_devices: float = 0.0  # the share of recordings to bias, clip and sample slowly
    bursts: float = 0.0  # the share of recordings whose samples arrive in bursts
    tempo: float = 0.0  # spread of the logarithm of a random change of tempo, one for each recording
    tremor: float = 0.0  # the most that is added to a window; 1 is about a real shank's
    synthetic_tremor: float = 0.0  # the same for each whole recording, and not for real ones
    pace: float = 0.0  # as `tempo`, but changing within each window, lest a network learn the simulator's habits
    sway_deg: float = 0.0  # the most that the posture wanders in a window, as a standard deviation


@dataclass(frozen=True, eq=False)
class Examples:
    """One row for a window anchored on each usable sample."""

    COLUMNS: ClassVar[tuple[str, ...]] = ("starts", "classes", "real", "trials", "weights")

    windowing: Windowing
    sampling: Sampling
    class_count: int
    signal: Floats  # every padded stretch, end to end
    starts: Ints
    classes: Ints  # indices into the task's classes
    real: Bools
    trials: Ints  # indices into the training set's recordings
    weights: Floats  # balance the classes, and real against synthetic
    subjects: tuple[str, ...]  # of each of the training set's recordings

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        """Rows at random, by weight."""
        return rng.choice(len(self.weights), count, p=self.weights / self.weights.sum())

    def windows(self, rows: Ints, rng: np.random.Generator) -> Floats:
        """The (rows, samples, sites, channels) of these rows, each varied in a way of its own."""
        sampling, windowing = self.sampling, self.windowing
        windows = self.remount(cut(self.signal, self.starts[rows], windowing.samples), rows, rng)
        windows = trembling(windows, windowing.rate_hz, sampling.tremor, rng) if sampling.tremor else windows
        windows = at_varying_pace(windows, windowing, sampling.pace, rng) if sampling.pace else windows
        return swaying(windows, windowing, sampling.sway_deg, rng) if sampling.sway_deg else windows

    def only(self, chosen: Bools) -> "Examples":
        """The same examples, of which `draw` gives the chosen ones alone."""
        return replace(self, weights=self.weights * chosen)

    def remount(self, windows: Floats, rows: Ints, rng: np.random.Generator) -> Floats:
        tilt_deg, turn_deg = self.sampling.tilt_deg, self.sampling.turn_deg
        return remounted(windows, tilt_deg, turn_deg, rng) if tilt_deg or turn_deg else windows

    def of_subjects(self, subjects: Collection[str]) -> "Examples":
        """These people's rows alone, weighted as if no one else had been gathered."""
        kept = np.array([subject in subjects for subject in self.subjects])[self.trials]
        groups = 2 * self.classes + self.real
        totals, own, weights = np.bincount(groups, self.weights), groups[kept], self.weights[kept]
        return replace(self.rows(kept), weights=weights * totals[own] / np.bincount(own, weights)[own])

    def rows(self, chosen: Bools | Ints) -> Self:
        return replace(self, **{name: getattr(self, name)[chosen] for name in self.COLUMNS})


def gather(training_set: TrainingSet, windowing: Windowing, sampling: Sampling) -> Examples:
    task, recordings = training_set.task, training_set.recordings
    stride = 1 + int(sum(recording.duration_s for recording in recordings) * windowing.rate_hz / _MOST_ROWS)
    store, signals, rows, offset = ArrayStore(), [], [], 0
    for trial, signal, time_s, recording in _stretches(training_set, windowing, sampling):
        classes, trusted = _classes(recording, time_s, task, sampling), _trusted(recording, time_s, windowing, sampling)
        own = np.flatnonzero((classes != _IGNORED) & trusted & ((offset + np.arange(len(signal))) % stride == 0))
        rows.append((offset + own, classes[own], np.full(len(own), trial), _interest(signal, windowing, sampling)[own]))
        signals.append(store.keep(padded(signal, windowing)))
        offset += len(signals[-1])
    if not signals:
        raise InputError(f"No recording has samples of every channel at {', '.join(training_set.sites)}")
    starts, classes, trials, interest = map(np.concatenate, zip(*rows, strict=True))
    if len(present := np.unique(classes)) < 2:
        absent = ", ".join(repr(name) for index, name in enumerate(task.classes) if index not in present)
        raise InputError(f"The {task.name} task cannot be learnt from these recordings: no usable time is {absent}")
    real, subjects = np.array([r.origin == "real" for r in recordings])[trials], tuple(r.subject for r in recordings)
    weights = _weights(training_set, sampling, classes, real, interest)
    if sampling.edge_s:
        weights = _evened(weights, starts, round(sampling.edge_s * windowing.rate_hz))
    signal = np.concatenate(signals, out=store.empty((offset, *signals[0].shape[1:]), signals[0].dtype))
    return Examples(windowing, sampling, len(task.classes), signal, starts, classes, real, trials, weights, subjects)


def _stretches(training_set: TrainingSet, windowing: Windowing, sampling: Sampling) -> Iterator[_Stretch]:
    rng = np.random.default_rng(training_set.options.seed)
    for trial, recording in enumerate(training_set.recordings):
        if sampling.any_attitude:
            recording = augmentation.in_any_attitude(recording, sampling.any_attitude, rng)
        if sampling.tempo:
            recording = augmentation.retimed(recording, float(np.exp(rng.normal(0, sampling.tempo))))
        if rng.random() < sampling.poorer_devices:
            recording = augmentation.on_poorer_device(recording, rng)
        if sampling.bursts and rng.random() < sampling.bursts:
            recording = augmentation.in_bursts(recording, rng)
        values = stack_sites(recording, training_set.sites)[..., : len(training_set.task.channel_names)]
        signal = to_grid(recording.time_s, values, recording.rate_hz, windowing.rate_hz)
        for start, end in runs(complete(signal)):
            own = signal[start:end]
            if sampling.synthetic_tremor and recording.origin != "real":
                own = trembling(own[None], windowing.rate_hz, sampling.synthetic_tremor, rng)[0]
            yield trial, own, recording.time_s[0] + np.arange(start, end) / windowing.rate_hz, recording


def _classes(recording: Recording, time_s: Floats, task: Task, sampling: Sampling) -> Ints:
    classes = np.full(len(time_s), task.classes.index(task.background) if task.background else _IGNORED)
    spans = task.spans(recording.events)
    for reach_s, ignored in ((sampling.reach_s + sampling.margin_s, True), (sampling.reach_s, False)):
        for event in spans:
            inside = slice(*np.searchsorted(time_s, [event.start_s - reach_s, event.end_s + reach_s]))
            classes[inside] = _IGNORED if ignored else task.classes.index(event.label)
    return classes


def _trusted(recording: Recording, time_s: Floats, windowing: Windowing, sampling: Sampling) -> Bools:
    """Whether the window anchored at each time is recorded well enough to learn from."""
    index = np.arange(len(time_s))
    recorded = np.minimum(index, windowing.before) + 1 + np.minimum(index[::-1], windowing.after)
    trusted = recorded >= sampling.min_recorded * windowing.samples
    first_s, last_s = time_s - windowing.before / windowing.rate_hz, time_s + windowing.after / windowing.rate_hz
    for event in recording.events:
        if event.label in UNJUDGED:
            trusted &= (last_s < event.start_s) | (first_s >= event.end_s)
    return trusted


def _interest(signal: Floats, windowing: Windowing, sampling: Sampling) -> Floats:
    """How much each moment of background is worth learning from. Look-alikes are brief, and stillness is long."""
    interest, second = np.ones(len(signal)), max(1, round(windowing.rate_hz))
    if sampling.favour_movement:
        shaking = np.abs(np.linalg.norm(signal[..., ACC], axis=-1) / GRAVITY_M_S2 - 1)
        turning = np.linalg.norm(signal[..., GYR], axis=-1)
        interest = np.sqrt(_CALM + uniform_filter1d((shaking + turning).mean(axis=1), second).clip(0, 1))
    if sampling.favour_tipping:
        gravity = held_still(signal[..., ACC], second) / GRAVITY_M_S2
        gravity = np.pad(gravity, ((second, second), (0, 0), (0, 0)), mode="edge")
        tipping = np.linalg.norm(gravity[2 * second :] - gravity[: -2 * second], axis=-1).mean(axis=1)
        interest = interest * (1 + sampling.favour_tipping * tipping**2)
    return interest


def _weights(training_set: TrainingSet, sampling: Sampling, classes: Ints, real: Bools, interest: Floats) -> Floats:
    task, weights = training_set.task, np.zeros(len(classes))
    for origin, origin_share in ((real, training_set.options.real_share), (~real, 1 - training_set.options.real_share)):
        present = np.unique(classes[origin])
        for index in present:
            rows, background = origin & (classes == index), task.classes[index] == task.background
            share = 1 / len(present)
            if sampling.background_share is not None:
                share = sampling.background_share if background else (1 - sampling.background_share) / len(task.labels)
            own = interest[rows] if background else np.ones(rows.sum())
            weights[rows] = origin_share * share * own / own.sum(dtype=np.float64)
    return weights


def _evened(weights: Floats, starts: Ints, reach: int) -> Floats:
    """The mean over the rows within reach of each. Padding keeps those of other stretches further off."""
    first, last = np.searchsorted(starts, [starts - reach, starts + reach + 1])
    totals = np.append(0, np.cumsum(weights))
    return (totals[last] - totals[first]) / (last - first)
