"""Running a model over signals, whole or as they arrive. Both take the same path."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from imusynth_core.arguments import AnyPath, as_path
from imusynth_core.arrays import Bools, Floats
from imusynth_core.errors import InputError, unknown
from sensors.plausibility import ArrayCheck, checked
from sensors.recording import CHANNELS, Recording, require_sites
from training.channels import absent_channels, lacks_channels
from training.detectors.early import EarlyDetector, warns_early
from training.detectors.windowed import Windowed
from training.model import Model, load_model
from training.task import Detection, DetectorFactory

_CHUNK = 50_000  # samples handed on at a time, which bounds the memory
PAUSE_S = 60.0  # after this long without samples the detector starts afresh, and does not step through the gap


class Stream:
    """Finds events in signals that arrive in chunks of any size: the same events as `detect` finds in the whole."""

    def __init__(
        self,
        model: Model | AnyPath,
        rate_hz: float,
        *,
        detector: str | None = None,
        check: bool = True,
        early: bool = False,
        trust: bool = False,
    ) -> None:
        """`rate_hz` is the sensors' nominal rate. `detector` names one of the model's plain rules to run instead.

        Unless `check` is off, signals or times in a wrong unit are refused, and a frozen or dead sensor is logged.
        With `early` it gives an `Alarm` as soon as it suspects a fall, and again when that is confirmed or withdrawn.
        The folder of a user's own model is opened only if you `trust` it.
        """
        model = model if isinstance(model, Model) else load_model(as_path(model), trust=trust)
        if not (isinstance(rate_hz, int | float | np.number) and 0 < rate_hz < np.inf):
            raise InputError(f"The rate must be a positive number of Hz, not {rate_hz!r}")
        if (name := detector or model.card.model) not in model.detectors:
            raise unknown("detector", name, model.detectors)
        self._check = ArrayCheck("The stream", rate_hz) if check else None
        self._sites, self._rate_hz = model.card.sites, rate_hz
        self._channels = model.task.channel_names
        self._sampled: Bools | None = None  # which (sites, channels) have had a sample
        self._start: DetectorFactory = _early(model, name) if early else model.detectors[name]
        self._detector, self._last_s = self._start(rate_hz), np.nan

    @property
    def probability(self) -> float:
        """That of a fall just now, by the samples so far. NaN until there are enough."""
        if not isinstance(self._detector, EarlyDetector):
            raise InputError("Only a stream with early=True keeps a running probability")
        return self._detector.probability

    def feed(self, time_s: ArrayLike, signals: Mapping[str, ArrayLike]) -> list[Detection]:
        """Take times, and (samples, 6) by site as in a `Recording`. Return the events that are now complete.

        A model for the accelerometer alone also takes (samples, 3).
        """
        times_s, columns = np.array(time_s, dtype=np.float64, ndmin=1), self._columns(signals)
        if times_s.ndim != 1 or any(column.shape != (len(times_s), len(self._channels)) for column in columns):
            raise InputError(f"Each site needs {len(self._channels)} channels for each of the chunk's times")
        steps_s = np.diff(times_s, prepend=self._last_s)
        if not np.isfinite(times_s).all() or (steps_s <= 0).any():
            raise InputError("The times of a stream must increase, also from one chunk to the next")
        if self._check:
            self._check.feed(times_s, dict(zip(self._sites, columns, strict=True)))
        found = []
        cuts = {*range(0, len(times_s), _CHUNK), *np.flatnonzero(steps_s > PAUSE_S).tolist(), len(times_s)}
        for start, end in pairwise(sorted(cuts)):
            if steps_s[start] > PAUSE_S:
                found += self._restart()
            values = np.stack([column[start:end] for column in columns], axis=1, dtype=np.float32)
            known = np.isfinite(values)
            if self._sampled is None or not self._sampled.all():
                self._sampled = np.logical_or(known.any(axis=0), False if self._sampled is None else self._sampled)
            found += self._detector.feed(times_s[start:end], np.where(known, values, np.nan))
            self._last_s = times_s[end - 1]
        return found

    def finish(self) -> list[Detection]:
        """End the recording and return its remaining events. The stream can then take another.

        Finding nothing for want of a channel is an error.
        """
        found, sampled, self._sampled = self._restart(), self._sampled, None
        if check := self._check:
            self._check = ArrayCheck("The stream", self._rate_hz)
            check.finish()
        if sampled is not None and not sampled.all():
            absent = [f"{self._sites[site]}_{self._channels[channel]}" for site, channel in np.argwhere(~sampled)]
            raise lacks_channels("The recording", absent)
        return found

    def _restart(self) -> list[Detection]:
        ended, self._detector, self._last_s = self._detector, self._start(self._rate_hz), np.nan
        return ended.finish()

    def _columns(self, signals: Mapping[str, ArrayLike]) -> list[Floats]:
        require_sites(signals, self._sites, "The chunk")
        columns = (np.atleast_2d(np.asarray(signals[site])) for site in self._sites)
        return [own[..., : len(self._channels)] if own.shape[-1] == len(CHANNELS) else own for own in columns]


def _early(model: Model, name: str) -> DetectorFactory:
    task, recipe = model.task, model.task.recipe(name)
    if isinstance(recipe, Windowed) and warns_early(task, recipe):
        return model.run_by(replace(recipe, detector=EarlyDetector)).detectors[name]
    able = ", ".join(other for other, own in task.models.items() if warns_early(task, own))
    raise InputError(
        f"The {task.name} model {name!r} cannot raise early alarms. "
        + (f"These can: {able}." if able else "Only a fall model can.")
    )


def detect(model: Model, recording: Recording, *, detector: str | None = None, check: bool = True) -> list[Detection]:
    """The events in a whole recording, in order of their start. Its labels are not looked at."""
    if absent := absent_channels(recording, model.card.sites, model.task):
        raise lacks_channels(f"Trial {recording.trial_id!r}", absent)
    recording = checked(recording, model.card.sites) if check else recording
    stream = Stream(model, recording.rate_hz, detector=detector, check=False)
    found = stream.feed(recording.time_s, recording.signals) + stream.finish()
    return sorted(found, key=lambda event: (event.start_s, event.label))
