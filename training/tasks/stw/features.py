"""Features that tell a transition, after which the head stays at a new height, from a bow or a stair."""

from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter1d

from imusynth_core.arrays import Floats
from sensors.recording import ACC, GYR
from training.data.windows import Windowing
from training.learners.features import Features
from training.learners.gravity import vertical_motion
from training.learners.series import Named, by_channel, in_parts

_PARTS = 15  # of a window; the middle one holds the anchor
_REACHES = (1, 2, 3, 5, 7)  # parts to either side of it
_STEP_S = 0.5
_parts = partial(in_parts, count=_PARTS)


def _of_site(windows: Floats, windowing: Windowing) -> Named:
    signal, middle = by_channel(windows), _PARTS // 2
    motion = vertical_motion(signal, windowing.rate_hz)
    climb, height, up = _parts(motion.climb_m_s), _parts(motion.height_m), _parts(motion.up)
    height -= height[middle]
    steady = uniform_filter1d(motion.lift_m_s2, round(_STEP_S * windowing.rate_hz))
    bow = np.arctan2(-up[:, 0], up[:, 1])
    bow -= np.minimum(bow[:2].mean(axis=0), bow[-2:].mean(axis=0))
    unrest = {"turning": np.abs(_parts((signal[GYR] * motion.up).sum(axis=0)))} if len(signal) > ACC.stop else {}
    unrest["stepping"] = np.log(_parts(np.abs(motion.lift_m_s2 - steady)) + 0.2)
    features = {"climb": climb[2:-2], "height": height, "lift": _parts(steady)[4:-4], "bow": bow[1::2]}
    features["stepping"] = unrest["stepping"][1::2]
    features["surge"] = np.linalg.norm(_parts(motion.level_m_s2), axis=1)[3:-3:2]
    for reach in _REACHES:
        near = slice(middle - reach, middle + reach + 1)
        before, after = height[near.start], height[near.stop - 1]
        own = {"rise": after - before, "dip": np.minimum(before, after) - height[near].min(axis=0)}
        own |= {"height_range": np.ptp(height[near], axis=0), "most_climb": climb[near].max(axis=0)}
        own |= {"least_climb": climb[near].min(axis=0), "most_bow": bow[near].max(axis=0)}
        own |= {name: series[near].mean(axis=0) for name, series in unrest.items()}
        features |= {f"{name}_within_{reach}": values for name, values in own.items()}
    return features


FEATURES = Features("head-height-1", _of_site)
