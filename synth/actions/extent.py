"""How much an action could ask of the simulator, so that a runaway file is refused before it starts."""

from collections.abc import Iterable
from typing import NamedTuple

from imusynth_core import limits
from synth.actions.schema import (
    Group,
    Hold,
    Hop,
    Library,
    Nesting,
    Pedal,
    Push,
    Roll,
    Step,
    Timed,
    Tip,
    Turn,
    Use,
    Walk,
)

_USUAL_S = 0.5  # for a hop, a walking step, or any step that names no duration
_TURNING_STEPS = 4
_PUSH_S = 3.0  # with the pause after it


class _Extent(NamedTuple):
    steps: int  # with every part written out
    longest_s: float


def check_extent(name: str, steps: Iterable[Step], library: Library) -> None:
    """Parts that use each other multiply, so each is measured only once."""
    parts: dict[str, _Extent] = {}

    def of_all(steps: Iterable[Step], depth: int, *, just_one: bool = False) -> _Extent:
        limits.NESTING.check(depth, name)
        each = [of(step, depth) for step in steps]
        lengths_s = [own.longest_s for own in each]
        return _Extent(1 + sum(own.steps for own in each), max(lengths_s) if just_one else sum(lengths_s))

    def of(step: Step, depth: int) -> _Extent:
        if isinstance(step, Nesting):
            once = of_all(step.steps, depth + 1, just_one=isinstance(step, Group) and step.do == "one_of")
            return _Extent(once.steps, step.repeat[1] * max(once.longest_s, _USUAL_S))
        if not isinstance(step, Use):
            return _Extent(1, _longest_s(step))
        if step.part not in parts:
            parts[step.part] = _Extent(1, 0)  # a part that is unknown or uses itself has its own message
            inner = library.parts.get(step.part) or getattr(library.actions.get(step.part), "steps", ())
            parts[step.part] = of_all(inner, depth + 1)
        return parts[step.part]

    extent = of_all(steps, 1)
    limits.ACTION_STEPS.check(extent.steps, name)
    limits.MOTION_MIN.check(extent.longest_s / 60, name)


def _longest_s(step: Step) -> float:
    match step:
        case Walk(distance_m=(_, longest_m)):
            return longest_m / step.speed_m_s[0]
        case Turn():
            return _TURNING_STEPS * step.step_s[1]
        case Walk():
            return step.steps[1] * (step.step_s[1] if step.step_s else _USUAL_S)
        case Push():
            return step.pushes[1] * _PUSH_S
        case Hop():
            return step.hops[1] * _USUAL_S
    return step.duration_s[1] if isinstance(step, Timed | Pedal | Hold | Roll | Tip) else _USUAL_S
