"""Learning from recordings that start or stop in mid-movement, as those of a sensor that wakes on motion do."""

from dataclasses import replace

import numpy as np

from imusynth_core.events import Event
from sensors.recording import Recording
from training.data.augmentation import cropped
from training.task import TrainingSet

_CLIP_S = (1.5, 3.0)
_CLIPS_PER_EVENT = 2
_DOWN_S = 0.6  # before a fall ends, the walker is about to hit the floor
_MIDDLE_S = 0.25  # to either side of the middle of a clip that is labelled as a whole
_NEAR_PUSH_S = 0.4


def with_clips(training_set: TrainingSet) -> list[Recording]:
    """The recordings with only the labels that show in the signals, and also short clips around those."""
    rng = np.random.default_rng(training_set.options.seed)
    recordings = [with_visible_labels(recording) for recording in training_set.recordings]
    clips = [
        _clip(recording, rng.uniform(event.start_s, event.end_s), rng)
        for recording in recordings
        if recording.duration_s > 2 * _CLIP_S[1]
        for event in recording.events * _CLIPS_PER_EVENT
        if event.label in training_set.task.labels
    ]
    return [*recordings, *filter(_shows_its_outcome, clips)]


def with_visible_labels(recording: Recording) -> Recording:
    """The recording without its labels of movement where the walker may be as still as a parked one."""
    return replace(
        recording, events=tuple(part for event in recording.events for part in _visible_parts(event, recording))
    )


def _visible_parts(event: Event, recording: Recording) -> list[Event]:
    """A label on the whole of a clip speaks for its middle, and a walk of pushes for the time around them."""
    whole_clip = recording.duration_s <= _CLIP_S[1] and event.duration_s >= np.ptp(recording.time_s)
    if whole_clip and event.label in ("walk", "step", "fall"):
        middle_s = float(recording.time_s.mean())
        return [Event(event.label, middle_s - _MIDDLE_S, middle_s + _MIDDLE_S)]
    if event.label != "walk":
        return [event]
    pushes = (e for e in recording.events if e.label == "step" and event.start_s <= e.start_s < event.end_s)
    spans_s = ((max(e.start_s - _NEAR_PUSH_S, event.start_s), min(e.end_s + _NEAR_PUSH_S, event.end_s)) for e in pushes)
    return [Event("walk", *span_s) for span_s in spans_s] or [event]


def _shows_its_outcome(clip: Recording) -> bool:
    """A clip that stops early in a fall looks like one of a walker that is only tipped."""
    falls = (event for event in clip.events if event.label == "fall")
    return len(clip.time_s) > 1 and not any(e.start_s < clip.time_s[-1] < e.end_s - _DOWN_S for e in falls)


def _clip(recording: Recording, at_s: float, rng: np.random.Generator) -> Recording:
    length_s = rng.uniform(*_CLIP_S)
    start_s = at_s - rng.uniform(0, length_s)
    return cropped(recording, start_s, start_s + length_s)
