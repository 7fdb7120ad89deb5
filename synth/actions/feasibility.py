"""Refusing an action that could not do what it says, by following the postures that it can be in."""

from collections.abc import Iterable
from functools import cache

from imusynth_core.errors import InputError
from synth.actions.schema import (
    ON_FLOOR,
    Fall,
    Gesture,
    Group,
    Hop,
    Library,
    Lie,
    Move,
    Nesting,
    Pedal,
    Place,
    Play,
    Rise,
    Sit,
    Step,
    Turn,
    Use,
    Walk,
    WalkerStep,
    steps_of,
)

Postures = frozenset[str]
_STANDING: Postures = frozenset({"standing"})
_UPRIGHT = _STANDING | {"seated"}
_LEGS, _WHOLE_BODY = ("hip", "knee", "ankle"), ("pitch", "roll", "spin", "heel_lift")


def check_feasible(name: str, steps: Iterable[Step], library: Library) -> None:
    """A step is refused if it works in none of the postures in which it can be reached."""

    def after_all(steps: Iterable[Step], postures: Postures, judged: bool) -> Postures:
        for step in steps:
            if acting := postures & set(step.when or postures):
                if judged and (fault := _fault(step, acting, library)):
                    raise InputError(f"{name}: {fault}")
                postures = after(step, acting, judged) | (postures if min(step.chances) < 1 else postures - acting)
        return postures

    @cache
    def after(step: Step, postures: Postures, judged: bool) -> Postures:
        if isinstance(step, Use):
            return after_all(steps_of(library, step.part), postures, judged)
        if not isinstance(step, Nesting):
            return _ending(step, postures)
        ways = [(one,) for one in step.steps] if isinstance(step, Group) and step.do == "one_of" else [step.steps]
        if step.repeat[1] > 1:
            postures = postures.union(*(after_all(way, postures, False) for way in ways))
        return Postures().union(*(after_all(way, postures, judged) for way in ways))

    after_all(steps, _STANDING, True)


def _fault(step: Step, postures: Postures, library: Library) -> str:
    if isinstance(step, Gesture | Move | Lie) and (fault := _idle_pose(step, postures, library)):
        return fault
    if isinstance(step, Rise) and not postures & {"seated", "bed"}:
        return "`rise` needs a seat to rise from; `sit` first, or use the part `back_on_feet`"
    if isinstance(step, Pedal) and "seated" not in postures:
        return "`pedal` needs a seat under the person; `sit` first"
    if isinstance(step, Lie) and step.on == "bed" and not postures & {"seated", "bed"}:
        return "`lie` on a bed needs a bed under the person; `sit` first"
    needed = _UPRIGHT if isinstance(step, Sit) else _STANDING
    if isinstance(step, Walk | Turn | Hop | Sit | WalkerStep) and not postures & needed:
        return f"`{step.do}` needs the person on their feet; use the part `back_on_feet` first"
    return ""


def _idle_pose(step: Gesture | Move | Lie, postures: Postures, library: Library) -> str:
    keys = set(library.poses[step.pose])
    if isinstance(step, Gesture):
        idle = {key for key in keys if key in _WHOLE_BODY or (key.startswith(_LEGS) and postures <= _UPRIGHT)}
        if idle or not keys:
            return (
                f"the gesture {step.pose} cannot move {', '.join(sorted(idle)) or 'anything'}. On the feet or a seat, "
                "`move` bends the knees and turns the pelvis, and `place` moves a foot"
            )
    following = ("heel_lift",) if isinstance(step, Lie) else ("hip", "ankle")
    if not isinstance(step, Gesture) and keys and all(key.startswith(following) for key in keys):
        return f"`{step.do}` cannot take the pose {step.pose}, as {', '.join(sorted(keys))} would only follow the rest"
    return ""


def _ending(step: Step, postures: Postures) -> Postures:
    match step:
        case Sit() | Move(seat_m=(_, _)):
            return frozenset({"seated"})
        case Move() | Rise() | Fall(caught_m=(_, _)):
            return _STANDING
        case Lie():
            return frozenset({"bed"} if step.on == "bed" else ON_FLOOR)
        case Play():
            return _UPRIGHT | {"bed", *ON_FLOOR}
        case Fall():
            return frozenset(step.ends)
        case Place() | Walk() | Turn() | Hop():
            return frozenset("seated" if own in ("seated", "bed") else "standing" for own in postures)
    return postures
