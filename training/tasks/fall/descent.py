"""A fall while it is under way, from a trunk sensor's past alone: the warning that an airbag needs."""

from dataclasses import replace
from functools import partial

import numpy as np

from imusynth_core.arrays import Floats
from imusynth_core.constants import GRAVITY_M_S2
from imusynth_core.events import Event
from sensors.recording import ACC, GYR, Recording
from training.data.examples import Sampling
from training.data.windows import Windowing
from training.detectors.event_rules import EventRules
from training.detectors.windowed import Windowed
from training.learners.features import Features, OnFeatures
from training.learners.gravity import separated
from training.learners.mining import MiningForest
from training.learners.series import Named, Spans, by_channel, during, means, norm, spans, unit
from training.scoring.outcomes import impact_s
from training.tasks.fall.movement import across

_WARNED_S = (0.35, 0.05)  # before the impact: the part of a descent in which a warning is taught
_PARTS_S = ((-0.04, 0.02), (-0.18, -0.04), (-0.38, -0.18), (-0.78, -0.38))  # the window ends with its anchor
_NOW_S, _RECENT_S, _EARLIER_S = _PARTS_S[0], (-0.78, 0.02), (-2.98, -0.78)
# A window is idle until the sensor sinks this fast, or has tipped this far, or some of both. Stairs stay below it.
_SINKING_M_S, _TIPPED_RAD = 0.7, 0.5
_UP = 1


def _of_site(windows: Floats, windowing: Windowing) -> Named:
    """Those of an idle window are all zero."""
    signal, earlier = by_channel(windows), during(windowing, *_EARLIER_S)
    force, gravity, up = separated(signal[ACC], signal[GYR], windowing.rate_hz, partial(_gravity, earlier))
    velocity = np.cumsum(force - gravity, axis=-1) / windowing.rate_hz
    velocity -= velocity[..., earlier].mean(axis=-1, keepdims=True)
    climb_m_s, tipped = (velocity * unit(gravity)).sum(axis=0), up - unit(up[..., earlier].mean(axis=-1, keepdims=True))
    now = during(windowing, *_NOW_S)
    sinking_m_s, tipped_rad = climb_m_s[:, now].mean(axis=-1).clip(None, 0), norm(tipped[..., now]).mean(axis=-1)
    going = np.hypot(sinking_m_s / _SINKING_M_S, tipped_rad / _TIPPED_RAD) > 1
    series = {
        **_of_travel(
            climb_m_s[going], across(velocity[:, going], unit(gravity[:, going])), norm(signal[ACC, going]), windowing
        ),
        **_of_turning(up[:, going], tipped[:, going], signal[GYR, going]),
    }
    described = {
        **{name: own for kind in series for name, own in means(kind, series[kind], windowing, _PARTS_S).items()},
        **_in_context(*(spans(series[kind], windowing) for kind in ("climb", "load", "toppling"))),
    }
    table = np.zeros((len(described), len(windows)), dtype=np.float32)
    table[:, going] = list(described.values())
    return dict(zip(described, table, strict=True))


def _gravity(earlier: slice, force: Floats) -> Floats:
    """The slope of a line through the force's integral. Unlike the mean, it hardly cares where in a step it ends."""
    weights = np.arange(earlier.stop, dtype=np.float32) * np.arange(earlier.stop, 0, -1, dtype=np.float32)
    return force[..., earlier] @ (weights / weights.sum())[:, None]


def _of_travel(climb_m_s: Floats, level_m_s: Floats, force_m_s2: Floats, windowing: Windowing) -> Named:
    height_m = np.cumsum(climb_m_s, axis=-1) / windowing.rate_hz
    return {
        "climb": climb_m_s,
        "height": height_m - spans(height_m, windowing)(*_EARLIER_S).mean(axis=-1, keepdims=True),
        "level_speed": level_m_s,
        "load": (force_m_s2 / GRAVITY_M_S2).clip(0, 2.5),
    }


def _of_turning(up: Floats, tipped: Floats, gyr: Floats) -> Named:
    """Nothing depends on which way the sensor faces."""
    toppling = np.cross(up, gyr, axis=0)  # how `up` moves
    return {
        "upright": up[_UP],
        "tipped": norm(tipped),
        "soon_tipped": norm(tipped + 0.25 * toppling),
        "toppling": norm(toppling),
        "righting": toppling[_UP],
        "spinning": np.abs((gyr * up).sum(axis=0)),
    }


def _in_context(climb_m_s: Spans, load_g: Spans, toppling: Spans) -> Named:
    """Running and jumping sink as fast as a fall does, but they rose first, and did the same a moment ago."""
    return {
        "sinking_beyond_earlier": climb_m_s(*_NOW_S).mean(axis=-1) - climb_m_s(*_EARLIER_S).min(axis=-1),
        "earlier_fastest_climb": climb_m_s(*_EARLIER_S).max(axis=-1),
        "earlier_bouncing": np.abs(climb_m_s(*_EARLIER_S)).mean(axis=-1),
        "earlier_shaking": np.abs(load_g(*_EARLIER_S) - 1).mean(axis=-1),
        "earlier_toppling": toppling(*_EARLIER_S).mean(axis=-1),
        "recent_fastest_climb": climb_m_s(*_RECENT_S).max(axis=-1),
        "recent_least_load": load_g(*_RECENT_S).min(axis=-1),
        "recent_peak_load": load_g(*_RECENT_S).max(axis=-1),
    }


def _descents(recording: Recording) -> Recording:
    """Each fall is cut down to the moments at which to warn. None precedes its onset, the loss of balance."""

    def descent(fall: Event) -> Event:
        first_s, last_s = (max(fall.start_s, impact_s(fall, recording) - lead_s) for lead_s in _WARNED_S)
        return Event(fall.label, first_s, last_s)

    return replace(recording, events=tuple(descent(e) if e.label == "fall" else e for e in recording.events))


PRE_IMPACT = Windowed(
    Windowing(rate_hz=50, window_s=3, step_s=0.02, anchor=1),
    OnFeatures(
        Features("fall-descent-1", _of_site),
        MiningForest(trees=50, min_leaf=8, extra=True, feature_share=0.3),
        150_000,
        skips_idle=True,
    ),
    Sampling(margin_s=0.8, background_share=0.96, favour_movement=True, tilt_deg=10, tempo=0.1),
    EventRules(threshold=0.53, max_gap_s={"fall": 2.0}),
    prepare=lambda given: [_descents(recording) for recording in given.recordings],
)
