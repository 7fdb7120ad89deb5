"""Features of a transition at any site: a lasting change of height or posture, with rest on one side of it."""

from functools import partial

import numpy as np

from imusynth_core.arrays import Floats
from training.data.windows import Windowing
from training.learners.climb import movement
from training.learners.features import Features
from training.learners.series import Named, by_channel, in_parts, norm, smooth

WINDOWING = Windowing(rate_hz=20, window_s=7.6, step_s=0.2)
_PARTS = 19  # of a window; the middle one holds the anchor
_REACHES = (1, 2, 3, 5, 9)  # parts to either side of it
_STEP_S = 0.5
_parts = partial(in_parts, count=_PARTS)
_NOISE = 0.1  # m/s² and rad/s


def _of_site(windows: Floats, windowing: Windowing) -> Named:
    motion, middle = movement(by_channel(windows), windowing.rate_hz), _PARTS // 2
    climb, up = _parts(motion.climb_m_s), _parts(motion.up)
    height = _parts(np.cumsum(motion.climb_m_s, axis=-1)) / windowing.rate_hz
    height -= height[middle]
    bow = np.arctan2(-up[:, 0], up[:, 1])
    bow -= np.minimum(bow[:2].mean(axis=0), bow[-2:].mean(axis=0))
    shaking = np.abs(motion.lift_m_s2 - smooth(motion.lift_m_s2, windowing, _STEP_S))
    unrest = {"shaking": _parts(shaking), "tipping": _parts(motion.tipping_rad_s)}
    features = {"climb": climb[4:-4], "height": height, "bow": bow[1::2], "upright": up[1::2, 1]}
    features |= {name: np.log(series[1::2] + _NOISE) for name, series in unrest.items()}
    for reach in _REACHES:
        near = slice(first := middle - reach, (last := middle + reach) + 1)
        own = {
            "rise": height[last] - height[first],
            "dip": height[[first, last]].min(axis=0) - height[near].min(axis=0),
        }
        own |= {"height_range": np.ptp(height[near], axis=0), "most_climb": climb[near].max(axis=0)}
        own |= {"least_climb": climb[near].min(axis=0), "most_bow": bow[near].max(axis=0)}
        own |= {"straightening": up[last, 1] - up[first, 1], "shift": norm(up[last] - up[first])}
        own["lasting"] = own["rise"] / (own["height_range"] + 0.05)
        own["turning"] = np.abs(_parts(motion.turning_rad_s)[near].mean(axis=0))
        for name, series in unrest.items():
            before, after = (
                side.mean(axis=0) + _NOISE for side in (series[first:middle], series[middle + 1 : last + 1])
            )
            own[f"more_{name}"] = np.log(after / before)
        features |= {f"{name}_within_{reach}": values for name, values in own.items()}
    return features


FEATURES = Features("transition-context-1", _of_site)
