"""Whether recordings lie within what a model was taught. Beyond that, trees answer as they did at the edge."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from imusynth_core.arrays import Floats
from sensors.recording import Recording
from training.data.windows import cut, padded
from training.detectors.rule import Signals
from training.learners.features import RAREST, TAUGHT, OnFeatures
from training.model import Model

_LOOKED_AT_S, _EVERY_S = 120.0, 2.0  # of each recording, or piece of a long one
_FEWEST, _ENOUGH = 20, 2000  # windows with movement
_STRANGE_FEATURES = 3  # out of range in a window that is strange, as about one in ten from a real sensor is
_STRANGE_SHARE = 0.25


class Familiarity:
    """Sets the features of some windows against their ranges in training. A model that kept none gives no notice."""

    def __init__(self, model: Model) -> None:
        self._model, self._taught = model, model.arrays[model.card.model].get(TAUGHT)
        self._learner = None if self._taught is None else getattr(model.task.recipe(model.card.model), "learner", None)
        self.seen: list[Floats] = []  # the features of each window with movement

    def see(self, time_s: Floats, signals: Mapping[str, Floats], rate_hz: float) -> None:
        card, learner, channels = self._model.card, self._learner, len(self._model.task.channel_names)
        if not isinstance(learner, OnFeatures) or len(self.seen) >= _ENOUGH or len(time_s) < 2 or not card.windowed:
            return
        windowing, rows = card.windowed.windowing, slice(np.searchsorted(time_s, time_s[0] + _LOOKED_AT_S))
        values = np.stack([signals[site][rows, :channels] for site in card.sites], axis=1, dtype=np.float32)
        known = Signals(time_s[rows], np.where(np.isfinite(values), values, np.nan), rate_hz)
        for _, stretch in known.stretches(windowing.rate_hz, slice(None)):
            anchors = np.arange(0, len(stretch), round(_EVERY_S * windowing.rate_hz))
            table = learner.features(cut(padded(stretch, windowing), anchors, windowing.samples), windowing)
            self.seen += list(table[table.any(axis=1)])

    def notices(self) -> Iterator[str]:
        if self._taught is None or len(self.seen) < _FEWEST:
            return
        table, (least, most) = np.array(self.seen), self._taught
        share = np.mean(((table < least) | (table > most)).sum(axis=1) >= _STRANGE_FEATURES)
        if share >= _STRANGE_SHARE:
            yield (
                f"{share:.0%} of the movement that was sampled lies outside what the model was taught, so it may miss "
                f"events or invent them. Check that the sensor was at {' and '.join(self._model.card.sites)}, which "
                "way up it sat, and its units. `imusynth compare` shows how the recordings differ from a cohort."
            )


def familiar_with(model: Model, recordings: Sequence[Recording]) -> Model:
    """The model, whose ranges also span its recordings as they were before training varied them."""
    familiarity, name = Familiarity(model), model.card.model
    for index in np.random.default_rng(0).permutation(len(recordings)):
        familiarity.see((own := recordings[index]).time_s, own.signals, own.rate_hz)
    if not familiarity.seen:
        return model
    both = np.vstack([model.arrays[name][TAUGHT], np.quantile(familiarity.seen, [RAREST, 1 - RAREST], axis=0)])
    widened = model.arrays[name] | {TAUGHT: np.array([both.min(axis=0), both.max(axis=0)])}
    return replace(model, arrays={**model.arrays, name: widened})
