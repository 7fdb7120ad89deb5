"""Sitting, inferred from the transitions around it: to a sensor on the head it feels just like standing."""

import math
from dataclasses import replace

from imusynth_core.arrays import Floats
from imusynth_core.events import NOTHING
from training.task import Detection, Detector, Sites, Task

RISE, SIT = "sit_to_walk", "walk_to_sit"
_MOVEMENTS = (RISE, SIT, "swing")


def movements_of(task: Task) -> Task:
    """They alone are learnt, and the time between them is labelled afterwards."""
    return replace(task, labels=_MOVEMENTS, background=NOTHING)


class Postures:
    """Fills the time between movements: `sitting` where those to either side agree on it, and else `other`."""

    def __init__(self, movements: Detector, task: Task, sites: Sites, rate_hz: float) -> None:
        self._movements, self._period_s = movements, 1 / rate_hz
        self._last: Detection | None = None
        self._since_s = self._end_s = math.nan

    def feed(self, time_s: Floats, values: Floats) -> list[Detection]:
        if math.isnan(self._since_s):
            self._since_s = float(time_s[0])
        self._end_s = float(time_s[-1]) + self._period_s
        return self._filled(self._movements.feed(time_s, values))

    def finish(self) -> list[Detection]:
        return self._filled(self._movements.finish()) + self._between(None)

    def _filled(self, movements: list[Detection]) -> list[Detection]:
        events = []
        for movement in movements:
            events += [*self._between(movement), movement]
            if movement.end_s > self._since_s:
                self._last, self._since_s = movement, movement.end_s
        return events

    def _between(self, following: Detection | None) -> list[Detection]:
        end_s = following.start_s if following else self._end_s
        if not end_s - self._since_s > self._period_s:
            return []
        sides = [(event, label) for event, label in ((self._last, SIT), (following, RISE)) if event]
        seated = sides and all(event.label == label for event, label in sides)
        score = min((event.score for event, _ in sides), default=0.5)
        return [Detection("sitting" if seated else "other", self._since_s, end_s, score)]
