"""Changes to recorded signals that leave their labels true: to whole recordings, and anew to each training window."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from imusynth_core.arrays import Floats
from imusynth_core.constants import GRAVITY_M_S2
from imusynth_core.events import Event
from sensors.recording import ACC, GYR, Recording
from sensors.resampling import interpolate
from training.data.windows import Windowing
from training.learners.gravity import held_still

ByWindow = Floats | float  # a value for each window, or one for all

_ROTATION_DEG, _GAIN, _TEMPO = 10.0, 0.05, 0.1  # standard deviations of ordinary augmentation
_NOISE = np.repeat([0.1, 0.02], 3)  # m/s² and rad/s
_UNCALIBRATED = np.repeat([0.6, 0.0], 3)  # the spread of a bias; `import` removes that of the gyroscope
_SLOW_RATES_HZ = (20.0, 25.0, 50.0)
_RANGES_G, _RANGES_DEG_S = (2, 4, 8, 16), (250, 500, 1000, 2000)  # what MEMS sensors can be set to
_BURST_S, _GYROSCOPE_LAG_S = (0.04, 0.14), 0.025  # the time between bursts, and the spread of the lag
_TREMOR = np.repeat([1.0, 0.25], 3).astype(np.float32)  # m/s² and rad/s for each rad/s of turning
_TREMOR_S, _BRISK_RAD_S = 0.05, 0.5  # how long a jolt lasts, and the turning beyond which they grow no more
_PACE_S, _SWAY_S = 0.7, 1.5  # how often each changes
_VIGOUR, _TIMBRE = 0.25, {1: 0.1, 2: 0.14, 4: 0.2, 8: 0.26}  # spreads of a channel's log size: in all, and by Hz
_LAG_S = np.repeat([0.0, 0.05], 3)  # the spread of when the body turns within a stride


def augmented(recording: Recording, rng: np.random.Generator) -> Recording:
    """Ordinary signal augmentation: a copy that is rotated, scaled, stretched in time and noisier."""
    stretch, signals = float(np.exp(rng.normal(0, _TEMPO))), {}
    for site, signal in recording.signals.items():
        turn = Rotation.from_rotvec(rng.normal(0, _ROTATION_DEG, 3), degrees=True).as_matrix()
        scaled = turned(signal, turn) * rng.normal(1, _GAIN, 6)
        signals[site] = (scaled + rng.normal(0, _NOISE, signal.shape)).astype(np.float32)
    return retimed(replace(recording, signals=signals), stretch)


def turned(signal: Floats, turn: Floats) -> Floats:
    return (signal.reshape(-1, 3) @ turn).reshape(signal.shape)


def in_any_attitude(recording: Recording, sites: Collection[str], rng: np.random.Generator) -> Recording:
    """With the sensors at these sites turned at random: a watch is on either arm, either way round, and slides."""
    signals = dict(recording.signals)
    for site in sorted(signals.keys() & set(sites)):
        signals[site] = turned(signals[site], Rotation.from_quat(rng.normal(size=4)).as_matrix().astype(np.float32))
    return replace(recording, signals=signals)


def on_poorer_device(recording: Recording, rng: np.random.Generator) -> Recording:
    """The recording from a device with a narrow range and a bias, which samples slowly and does not filter first."""
    limits = np.repeat([rng.choice(_RANGES_G) * GRAVITY_M_S2, np.radians(rng.choice(_RANGES_DEG_S))], 3).astype("f4")
    rate_hz = min(float(rng.choice(_SLOW_RATES_HZ)), recording.rate_hz)
    time_s = recording.time_s[0] + np.arange(max(1, int(np.ptp(recording.time_s) * rate_hz))) / rate_hz
    slow = {site: interpolate(time_s, recording.time_s, signal) for site, signal in recording.signals.items()}
    signals = {site: (signal + rng.normal(0, _UNCALIBRATED)).clip(-limits, limits) for site, signal in slow.items()}
    return replace(recording, time_s=time_s, rate_hz=rate_hz, signals=signals)


def retimed(recording: Recording, stretch: float) -> Recording:
    """The same movement, taking this much longer."""
    signals = {site: _quickened(signal, np.float32(1 / stretch)) for site, signal in recording.signals.items()}
    events = tuple(Event(event.label, event.start_s * stretch, event.end_s * stretch) for event in recording.events)
    time_s, rate_hz = recording.time_s * stretch, recording.rate_hz / stretch
    return replace(recording, time_s=time_s, rate_hz=rate_hz, signals=signals, events=events)


def _quickened(signals: Floats, pace: Floats | np.floating) -> Floats:
    """What pace does to the values: the gyroscope follows it, so that every posture is still reached."""
    return np.concatenate([signals[..., ACC], signals[..., GYR] * pace], axis=-1, dtype=signals.dtype)


def cropped(recording: Recording, start_s: float, end_s: float = np.inf) -> Recording:
    rows = slice(*np.searchsorted(recording.time_s, [start_s, end_s]))
    signals = {site: signal[rows] for site, signal in recording.signals.items()}
    return replace(recording, time_s=recording.time_s[rows], signals=signals)


def in_bursts(recording: Recording, rng: np.random.Generator) -> Recording:
    """As a watch or a phone gives it: stamped more or less when each burst arrived, and the gyroscope out of step."""
    time_s, period_s = recording.time_s, rng.uniform(*_BURST_S)
    waited_s = -(time_s - time_s[0]) % period_s
    lagged_s = np.clip(time_s + rng.normal(0, _GYROSCOPE_LAG_S), time_s[0], time_s[-1])
    turning = {site: interpolate(lagged_s, time_s, signal[:, GYR]) for site, signal in recording.signals.items()}
    signals = {site: np.hstack([signal[:, ACC], turning[site]]) for site, signal in recording.signals.items()}
    return replace(recording, time_s=time_s + rng.uniform(0, 0.95) * waited_s, signals=signals)


def remounted(windows: Floats, tilt_deg: ByWindow, turn_deg: ByWindow, rng: np.random.Generator) -> Floats:
    """Windows with each sensor tilted, and turned about its long axis, by angles with these standard deviations."""
    count, samples, sites, width = windows.shape
    spreads = (np.reshape(turn_deg, (-1, 1, 1)) * [0, 1, 0], np.reshape(tilt_deg, (-1, 1, 1)) * [1, 0, 1])
    turn, tilt = (Rotation.from_rotvec(rng.normal(0, own, (count, sites, 3)).reshape(-1, 3), True) for own in spreads)
    matrices = (turn * tilt).as_matrix().astype(np.float32).reshape(count, sites, 3, 3)
    vectors = windows.transpose(0, 2, 1, 3).reshape(count, sites, width // 3 * samples, 3)
    return (vectors @ matrices).reshape(count, sites, samples, width).transpose(0, 2, 1, 3)


def trembling(windows: Floats, rate_hz: float, most: float, rng: np.random.Generator) -> Floats:
    """Windows with up to this much of the tremor that goes with real movement, and which simulated movement lacks."""
    turns = windows[..., GYR]
    if not turns.size:  # then by how fast gravity tips
        turns = np.gradient(held_still(windows, rate_hz / 2) / GRAVITY_M_S2, axis=1) * rate_hz
    turning = uniform_filter1d(np.linalg.norm(turns, axis=-1), round(rate_hz / 2), axis=1)
    size = np.minimum(turning, _BRISK_RAD_S) * rng.uniform(0, most, (len(windows), 1, 1)).astype(np.float32)
    span = max(1, round(_TREMOR_S * rate_hz))
    jolts = uniform_filter1d(rng.standard_normal(windows.shape, dtype=np.float32), span, axis=1) * span**0.5
    return windows + jolts * size[..., None] * _TREMOR[: windows.shape[-1]]


def in_own_style(windows: Floats, rate_hz: float, rng: np.random.Generator, spread: ByWindow = 1.0) -> Floats:
    """Windows as someone else would move in the same posture: each channel with a spectrum and a timing of its own."""
    count, samples, sites, width = windows.shape
    posture, each, hz = held_still(windows, rate_hz), (count, 1, sites, width), fft.rfftfreq(samples, 1 / rate_hz)
    bands = np.array([np.interp(hz, list(_TIMBRE), own) for own in np.diag(list(_TIMBRE.values()))])
    timbre = np.einsum("bf,wbsc->wfsc", bands, rng.normal(size=(count, len(bands), sites, width)))
    phases = 2 * np.pi * hz[:, None, None] * rng.normal(0, _LAG_S[:width], each)
    style = np.reshape(spread, (-1, 1, 1, 1)) * (rng.normal(0, _VIGOUR, each) + timbre + 1j * phases)
    gains = np.exp(style.astype(np.complex64))
    return posture + fft.irfft(fft.rfft(windows - posture, axis=1) * gains, samples, axis=1)


def at_varying_pace(windows: Floats, windowing: Windowing, spread: float, rng: np.random.Generator) -> Floats:
    steady = rng.normal(0, spread / 2, (len(windows), 1))
    changing = spread * _wandering((len(windows),), windowing, _PACE_S, rng)
    return at_pace(windows, np.exp(steady + changing), windowing.before)


def swaying(windows: Floats, windowing: Windowing, most_deg: float, rng: np.random.Generator) -> Floats:
    sizes = rng.uniform(0, np.radians(most_deg), (len(windows), 1, 1, 1)).astype(np.float32)
    turns = np.moveaxis(sizes * _wandering((len(windows), windows.shape[2], 3), windowing, _SWAY_S, rng), -1, 1)
    changes = np.cross(windows[..., ACC], turns), np.gradient(turns, 1 / windowing.rate_hz, axis=1)
    return windows + np.concatenate(changes, axis=-1)[..., : windows.shape[-1]]


def at_pace(windows: Floats, pace: Floats, anchor: int) -> Floats:
    """Windows played this much faster at each of (windows, samples). The anchor keeps its moment, and so its label."""
    count, samples = pace.shape
    elapsed = np.cumsum(pace, axis=1)
    wanted = elapsed - elapsed[:, [anchor]] + anchor
    source = wanted.clip(0, samples - 1)
    earlier = np.minimum(source.astype(int), samples - 2)
    share, rows = (source - earlier).astype(np.float32)[..., None, None], np.arange(count)[:, None]
    result = windows[rows, earlier] * (1 - share) + windows[rows, earlier + 1] * share
    return _quickened(result, (pace * (source == wanted))[..., None, None])  # beyond its ends a window holds still


def _wandering(shape: tuple[int, ...], windowing: Windowing, spell_s: float, rng: np.random.Generator) -> Floats:
    """(*shape, samples): straight lines between standard normal values that lie `spell_s` apart."""
    spells = np.arange(windowing.samples) / (spell_s * windowing.rate_hz)
    blend = np.maximum(0, 1 - np.abs(spells - np.arange(np.ceil(spells[-1]) + 1)[:, None])).astype(np.float32)
    return rng.standard_normal((*shape, len(blend)), dtype=np.float32) @ blend
