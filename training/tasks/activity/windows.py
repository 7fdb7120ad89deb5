"""The windows that the activity models share, and how those for training are varied."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from imusynth_core.arrays import Bools, Floats, Ints
from sensors.recording import ACC, Recording
from training.data.augmentation import in_own_style, remounted
from training.data.examples import Examples, Sampling, gather
from training.data.windows import Windowing, cut
from training.detectors.windowed import Windowed
from training.learners.gravity import held_still
from training.task import Task, TrainingSet, by_origin

# Five seconds hold several strides, or a whole transition with the postures to either side.
WINDOWING = Windowing(rate_hz=25, window_s=5.12, step_s=0.4)
SAMPLING = Sampling(favour_movement=True, tilt_deg=13, turn_deg=25, tremor=3, sway_deg=2, edge_s=1.5)

_NOISE = np.repeat([0.15, 0.045], 3).astype(np.float32)  # the most, in m/s² and rad/s
_ANY_WAY_DEG = 90.0  # the spread of a watch's place around the wrist, which hands and habit turn
# Much of the variation stands for an unknown laboratory. Real people were in it, and `--like` was fitted to it.
_REAL_SPREAD, _FITTED_SPREAD = 0.6, 0.4
_MOST_BACKGROUND = 0.7
_STRANGERS = {False: 0.2, True: 0.06}  # their weight against that of synthetic and of real windows
_STRANGER_STRIDE = 25


@dataclass(frozen=True)
class Activities(Windowed):
    """Learns from windows that vary as people and devices do, with as much time of no class as the classes call for."""

    rejects_strangers: bool = False  # it also learns that movement unlike any in the recordings has no class

    def examples(self, training_set: TrainingSet) -> Examples:
        share = _background_share(training_set.task, training_set.recordings)
        gathered = gather(training_set, self.windowing, replace(self.sampling, background_share=share))
        wrists = np.array([site.startswith("wrist") for site in training_set.sites])
        spreads = np.array([_spread(own) for own in training_set.recordings])
        varied = _Varied(**vars(gathered), wrists=wrists, spreads=spreads, strange=np.zeros_like(gathered.real))
        return varied.with_strangers() if self.rejects_strangers else varied


def _spread(recording: Recording) -> float:
    return _REAL_SPREAD if recording.origin == "real" else _FITTED_SPREAD if recording.fitted_to else 1.0


def _background_share(task: Task, recordings: Sequence[Recording]) -> float:
    """Most windows, if the classes are rare events. Among common states it is half a class: they win where alike."""
    deciding = by_origin(recordings)["synthetic"] or recordings
    labelled_s = sum(event.duration_s for recording in deciding for event in task.spans(recording.events))
    free = max(0.0, 1 - labelled_s / sum(recording.duration_s for recording in deciding))
    return max(_MOST_BACKGROUND * free**3, 1 / (2 * len(task.labels) + 1))


@dataclass(frozen=True, eq=False)
class _Varied(Examples):
    COLUMNS = (*Examples.COLUMNS, "strange")

    wrists: Bools  # which of the sites are
    spreads: Floats  # of each recording's mounting and style, against the usual
    strange: Bools  # the rows whose windows are distorted beyond recognition

    def with_strangers(self) -> "_Varied":
        """Some rows once more, to be distorted and learnt as no class. Distorted stillness would still be stillness."""
        count, span = len(self.starts), 2 * round(self.windowing.rate_hz)
        both = self.rows(np.r_[:count, :count:_STRANGER_STRIDE])
        near = cut(self.signal, both.starts[count:] + self.windowing.before - span // 2, span)[:, ::4, :, ACC]
        weights = both.weights[count:] * (np.minimum(near.std(axis=1).mean(axis=(1, 2)), 1) + 0.05)
        for real, usual in _STRANGERS.items():
            share = usual * (1 - self.wrists.mean() / 2)  # what is strange for a thigh, an arm may well do
            if (own := both.real[count:] == real).any():
                total = self.weights[self.real == real].sum()
                both.weights[count:][own] = weights[own] * share * total / weights[own].sum()
        both.classes[count:], both.strange[count:] = 0, True
        return both

    def windows(self, rows: Ints, rng: np.random.Generator) -> Floats:
        windows = super().windows(rows, rng)
        if (strange := self.strange[rows]).any():
            windows[strange] = _distorted(windows[strange], self.windowing, rng)
        return windows

    def remount(self, windows: Floats, rows: Ints, rng: np.random.Generator) -> Floats:
        spread = self.spreads[self.trials[rows]]
        windows = remounted(windows, spread * self.sampling.tilt_deg, spread * self.sampling.turn_deg, rng).copy()
        if self.wrists.any():
            windows[:, :, self.wrists] = remounted(windows[:, :, self.wrists], 0, _ANY_WAY_DEG, rng)
        count, _, sites, width = windows.shape
        noise = rng.random((count, 1, sites, 1), dtype=np.float32) * _NOISE[:width]
        windows = in_own_style(windows, self.windowing.rate_hz, rng, spread)
        return windows + noise * rng.standard_normal(windows.shape, "f4")


def _distorted(windows: Floats, windowing: Windowing, rng: np.random.Generator) -> Floats:
    """Movement that nobody was seen to make: most with each channel's size and timing its own, the rest tipped far."""
    count, samples, sites, width = windows.shape
    posture, each = held_still(windows, 1.5 * windowing.rate_hz), (count, 1, sites, width)
    delayed = (np.arange(samples)[:, None, None] + rng.integers(0, round(1.2 * windowing.rate_hz), each)) % samples
    gains = (rng.lognormal(-0.2, 0.7, each) * rng.choice([-1, 1], each)).astype(np.float32)
    scrambled = remounted(posture + gains * np.take_along_axis(windows - posture, delayed, axis=1), 15, 15, rng)
    return np.where(rng.random((count, 1, 1, 1)) < 0.75, scrambled, remounted(windows, 45, 45, rng))
