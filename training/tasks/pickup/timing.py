"""Where a pickup begins and ends: between two steps within a walk, and otherwise between two rests."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from imusynth_core.arrays import Floats
from sensors.recording import ACC, GYR
from training.detectors.retiming import RATE_HZ, Retimed, until_rest
from training.detectors.rule import Signals
from training.learners.climb import movement
from training.learners.series import change, norm
from training.task import Detection, Detector, Sites, Task

_REACH_S = 2.5
_SMOOTH = 0.04 * RATE_HZ
_INSIDE, _OUTSIDE = round(0.6 * RATE_HZ), round(1.2 * RATE_HZ)  # samples within which an edge is sought
_WALKING_RAD_S = 0.6  # a shank's mean over a stride, however slow
_LANDING = 0.3  # of the hardest jolt near by
_RESTING, _STEPPING = 0.6, 0.02  # shares of the mean speed in the pickup, and of the greatest in the step


def retimed(pickups: Detector, task: Task, sites: Sites, rate_hz: float) -> Detector:
    return Retimed(pickups, timed, _REACH_S, rate_hz)


def timed(event: Detection, around: Signals) -> list[Detection]:
    signal, time_s = around.values.transpose(2, 1, 0), around.time_s
    first, last = np.searchsorted(time_s, [event.start_s, event.end_s]).clip(1, len(time_s) - 2)
    if last - first < _INSIDE:
        return [event]
    speed, inside = _speed_rad_s(signal), min(_INSIDE, (last - first) // 3)
    resting = _RESTING * speed[first:last].mean()
    if _walking(speed[first::-1]):
        first += inside - _landing(norm(change(signal[ACC])).max(axis=0)[first + inside :: -1][: inside + _INSIDE])
    else:
        first += inside - until_rest(speed[first + inside :: -1][: inside + _OUTSIDE], resting)
    onward = speed[last - inside : last + _OUTSIDE]
    last += (_setting_off(onward) if _walking(speed[last:]) else until_rest(onward, resting)) - inside
    return [replace(event, start_s=float(time_s[first]), end_s=float(time_s[last]))]


def _speed_rad_s(signal: Floats) -> Floats:
    turning = norm(signal[GYR]) if len(signal) > ACC.stop else movement(signal, RATE_HZ).tipping_rad_s
    return gaussian_filter1d(turning.mean(axis=0), _SMOOTH, mode="nearest")


def _walking(outward: Floats) -> bool:
    beyond = outward[_INSIDE:][:_OUTSIDE]
    return len(beyond) > _INSIDE and bool(beyond.mean() > _WALKING_RAD_S)


def _landing(backward: Floats) -> int:
    """The latest jolt that is a foot's."""
    peaks, _ = find_peaks(backward, height=_LANDING * backward.max(), distance=0.2 * RATE_HZ)
    return int(peaks[0] if len(peaks) else backward.argmax())


def _setting_off(onward: Floats) -> int:
    """The last moment that is about as calm as any before the step."""
    before = onward[: len(onward) // 2 + onward[len(onward) // 2 :].argmax()]
    return int(np.flatnonzero(before <= before.min() + _STEPPING * onward.max())[-1])
