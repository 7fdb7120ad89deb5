"""What an action file may say. docs/actions.md explains each key."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from imusynth_core.text import Settings, with_lower_keys
from synth.clips.takes import Take

Posture = Literal["standing", "seated", "bed", "prone", "supine", "side_r", "side_l", "sitting", "kneeling"]
UPRIGHT: tuple[Posture, ...] = ("standing", "seated")
ON_FLOOR: tuple[Posture, ...] = ("prone", "supine", "side_r", "side_l", "sitting", "kneeling")
Reflex = Literal["brace", "reach", "grab", "flail", "hold", "tuck", "limp"]  # of an arm in a fall


def _as_pair(value: object) -> object:
    return (value, value) if isinstance(value, int | float) else value


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("a range is written [lowest, highest]")
    return pair


def _within(low: float, high: float) -> AfterValidator:
    def check(pair: tuple[float, float]) -> tuple[float, float]:
        if pair[0] < low or pair[1] > high:
            raise ValueError(f"must lie between {low:g} and {high:g}")
        return pair

    return AfterValidator(check)


# A number, or [lowest, highest] to be drawn anew in each trial.
Range = Annotated[tuple[float, float], BeforeValidator(_as_pair), AfterValidator(_ordered)]
Duration = Annotated[Range, _within(0.05, 3600)]
Count = Annotated[Range, _within(1, 5000)]
Share = Annotated[Range, _within(0, 1)]
Speed = Annotated[Range, _within(0, 10)]
Fidget = Annotated[Range, _within(0, 20)]  # 1 is the sway that goes with an ordinary movement
Overlap = Annotated[Range, _within(0, 5)]
Pose = dict[str, Range]
_ZERO = (0.0, 0.0)
FEET_AHEAD_M = (0.3, 0.46)  # of the hips, on a seat


def draw(limits: tuple[float, float], rng: np.random.Generator) -> float:
    return rng.uniform(*limits)


def draw_count(limits: tuple[float, float], rng: np.random.Generator) -> int:
    return int(rng.integers(round(limits[0]), round(limits[1]) + 1))


class BaseStep(Settings):
    label: str | None = None  # the step's span becomes an event
    label_steps: int = Field(1, ge=1)  # how many steps that event spans, from this one on
    keeps_state: bool = False  # the person still counts as standing, walking and so on meanwhile
    chance: float = Field(1.0, ge=0, le=1)
    frail_chance: float | None = Field(None, ge=0, le=1)  # that of the frailest, if it differs
    weight: float = Field(1.0, ge=0)  # how often a `one_of` chooses it, against its other steps
    old_weight: float | None = Field(None, ge=0)  # that of the fit from 90 years on
    frail_weight: float | None = Field(None, ge=0)  # that of the frailest, at any age
    when: tuple[Posture, ...] = ()  # skipped in any other posture

    @property
    def chances(self) -> tuple[float, float]:
        """Of the fit and of the frail."""
        return self.chance, self.chance if self.frail_chance is None else self.frail_chance

    def weights(self, oldness: float) -> tuple[float, float]:
        """Of the fit and of the frail, among people as old as this."""
        fit = self.weight + (0 if self.old_weight is None else (self.old_weight - self.weight) * min(oldness, 1))
        return fit, fit if self.frail_weight is None else self.frail_weight

    @property
    def extreme_weights(self) -> tuple[float, ...]:
        """Anyone's weight lies between these."""
        return *self.weights(0), *self.weights(1)


class Timed(BaseStep):
    duration_s: Duration = (0.8, 1.2)
    overlap: Annotated[Range, _within(0, 0.9)] = _ZERO  # the share of this step that the next one overlaps
    fidget: Fidget = _ZERO


class Wait(Timed):
    do: Literal["wait"]
    calm: Share | None = None  # the share of the usual sway that dies away, as in someone who has settled


class Move(Timed):
    """Take a pose with the feet planted, balanced over them or on a seat."""

    do: Literal["move"]
    pose: str
    seat_m: Range | None = None
    weight_on_right: Share = (0.4, 0.6)
    lean_m: Range = (-0.02, 0.02)
    bending_deg_s: Annotated[Range, _within(10, 1000)] | None = None  # the trunk's top speed: a deep bend takes longer
    bump_m_s: Speed = _ZERO


class Transfer(Timed):
    """Between a seat and the feet, in one bow."""

    duration_s: Duration = (1.8, 3.0)
    bow_deg: Annotated[Range, _within(0, 110)] = (30, 80)  # of the chest at its deepest
    head_follows: Annotated[Range, _within(0, 2)] = (0.25, 1.2)  # the head's share of that bow
    arms: str = "lift_off"  # the pose whose arms are passed through


class Rise(Transfer):
    do: Literal["rise"]
    pose: str = "stand"


class Sit(Transfer):
    do: Literal["sit"]
    pose: str = "sit"
    bow_deg: Annotated[Range, _within(0, 110)] = (35, 85)
    head_follows: Annotated[Range, _within(0, 2)] = (0.55, 1.4)  # most look down for the seat
    seat_m: Range = (0.38, 0.52)
    feet_ahead_m: Annotated[Range, _within(0.1, 0.7)] = FEET_AHEAD_M
    bump_m_s: Speed = (0.0, 0.25)


class Gesture(Timed):
    """Move only the joints that the pose names."""

    do: Literal["gesture"]
    pose: str
    bump_m_s: Speed = _ZERO


class Place(Timed):
    """Put one foot somewhere, measured from its usual place beside the other."""

    do: Literal["place"]
    foot: Literal["right", "left"]
    forward_m: Range = _ZERO
    outward_m: Range = _ZERO
    up_m: Range = _ZERO
    heel_lift_deg: Range = _ZERO
    carry: Share = (0.5, 0.5)  # how far the pelvis follows
    bump_m_s: Speed = (0.02, 0.2)


class Walk(BaseStep):
    do: Literal["walk"]
    steps: Count = (4, 10)
    distance_m: Annotated[Range, _within(0.1, 5000)] | None = None  # in as many steps as the person needs
    speed_m_s: Speed = (0.9, 1.6)
    step_s: Duration | None = None  # follows from the speed unless given
    direction_deg: Range = _ZERO
    turn_deg: Range = (-15, 15)
    rise_m: Range = _ZERO
    limp: Share = _ZERO
    stagger: Share = _ZERO  # hard, uneven steps under a twisting trunk
    fidget: Fidget = _ZERO
    run: bool = False
    bounce: float = Field(1.0, ge=0, le=2)  # of the usual rise and fall of the pelvis
    swing_arms: bool = True
    overlap_s: Overlap = (0.1, 0.4)

    @model_validator(mode="after")
    def _has_one_length(self) -> Self:
        if self.distance_m and ("steps" in self.model_fields_set or not self.speed_m_s[0]):
            raise ValueError("distance_m cannot go with steps, or with a speed of 0")
        return self


class Turn(BaseStep):
    """Turn on the spot, in as many steps as the person needs."""

    do: Literal["turn"]
    turn_deg: Annotated[Range, _within(-720, 720)] = (160, 190)
    step_s: Duration = (0.34, 0.58)
    fidget: Fidget = _ZERO
    overlap_s: Overlap = (0.1, 0.4)


class Hop(BaseStep):
    do: Literal["hop"]
    hops: Count = (1, 1)
    height_m: Annotated[Range, _within(0.01, 0.6)] = (0.04, 0.15)
    forward_m: Range = _ZERO


class Pedal(BaseStep):
    """From a seat, put the feet on pedals, turn them, and put the feet back."""

    do: Literal["pedal"]
    duration_s: Annotated[Range, _within(3, 3600)] = (10, 20)
    cadence_rpm: Annotated[Range, _within(10, 150)] = (45, 100)
    ahead_deg: Annotated[Range, _within(0, 100)] = (12, 30)  # of the crank, from straight below the hips


class Lie(Timed):
    """Take a pose resting on whatever part of the body is lowest."""

    do: Literal["lie"]
    pose: str
    on: Literal["floor", "bed"] = "floor"
    nearer_side: bool = False  # take the mirror image instead if that is less of a turn
    turn_deg: Range = (-10, 10)
    crawl_m: Annotated[Range, _within(-1, 1)] = _ZERO  # how far the body moves toward the head
    bump_m_s: Speed = (0.0, 0.15)
    knock_m_s: Speed = (0.0, 0.8)  # of a hand or foot that is put down


class Fall(BaseStep):
    """Hand the body over to physics."""

    do: Literal["fall"]
    early_s: Annotated[Range, _within(0, 10)] = _ZERO  # cuts the previous step short
    direction_deg: Range = _ZERO
    keeps_direction: bool = False  # reject a fall that ends up going another way
    push_m_s: Speed = _ZERO
    slip_m_s: Speed = _ZERO
    trip: bool = False
    tone: Annotated[Range, _within(0, 2)] = (0.4, 1.0)
    righting: Share = _ZERO
    braking: Share = (0.0, 0.5)
    guarding: Share = (0.0, 1.0)
    slowed: Annotated[Range, _within(1.5, 10)] | None = None  # played this much slower, it is a lie-down and no fall
    caught_m: Annotated[Range, _within(0.02, 0.5)] | None = (
        None  # a near-fall: caught once the neck has dropped this far
    )
    softness: Share = (0.0, 1.0)
    reaction: tuple[str, ...] = Field(min_length=1)  # poses; one is drawn
    rest: tuple[str, ...] = Field(min_length=1)
    arms: tuple[Reflex, ...] = Field(
        ("brace", "brace", "brace", "reach", "grab", "flail", "hold", "hold", "tuck", "tuck", "limp"), min_length=1
    )
    ends: tuple[Posture, ...] = ("prone", "supine", "side_r", "side_l")
    walker: Literal["stays", "topples", "rolls_away"] = "stays"  # what becomes of one that the person has


class WalkerStep(BaseStep):
    """The first of these puts a walker in front of the person."""


class TakeWalker(WalkerStep):
    """Say what kind of walker it is."""

    do: Literal["walker"]
    wheeled: float = Field(0.7, ge=0, le=1)  # the chance; a frame without wheels is lifted
    ridges_per_m: float = Field(0.1, ge=0, le=20)  # thresholds, cables and the edges of mats


class Hold(WalkerStep):
    do: Literal["hold"]
    duration_s: Duration = (1.5, 3.5)
    held: float = Field(1.0, ge=0, le=1)  # the chance that the hands are on the grips


class Push(WalkerStep):
    do: Literal["push"]
    pushes: Count = (1, 5)
    turn_deg: Annotated[Range, _within(-720, 720)] = _ZERO  # shared among the pushes
    reach: Annotated[Range, _within(-1.5, 1.5)] = (1, 1)  # against the person's usual push; below 0 it is a pull
    steps_up: bool = True  # after the last push too


class Roll(WalkerStep):
    do: Literal["roll"]
    duration_s: Annotated[Range, _within(2, 3600)] = (4, 7)
    speed_m_s: Annotated[Range, _within(0.2, 2)] = (0.55, 1.15)
    turn_deg: Annotated[Range, _within(-720, 720)] = (-50, 50)


class Tip(WalkerStep):
    do: Literal["tip"]
    duration_s: Annotated[Range, _within(0.5, 10)] = (1, 2.8)
    tilt_deg: Annotated[Range, _within(0, 45)] = (6, 35)


class Topple(WalkerStep):
    """The walker falls over while the next steps go on."""

    do: Literal["topple"]
    direction_deg: Range = _ZERO
    early_s: Annotated[Range, _within(0, 10)] = (0, 0.8)  # before the previous step has ended


class Play(BaseStep):
    """Play one of the events that carry `label` in a folder's clips; without a label, a whole clip."""

    do: Literal["clip"]
    folder: Path
    margin_s: float = Field(0.5, ge=0, le=60)  # of the clip before and after the event


class Record(BaseStep):
    """Start the recording here; earlier steps only set the scene."""

    do: Literal["record"]


class Use(BaseStep):
    do: Literal["use"]
    part: str


class Nesting(BaseStep):
    steps: tuple["Step", ...] = Field(min_length=1)
    repeat: Count = (1, 1)


class Group(Nesting):
    do: Literal["all", "one_of"]

    @model_validator(mode="after")
    def _can_choose(self) -> Self:
        if self.do == "one_of" and not np.sum([step.extreme_weights for step in self.steps], axis=0).all():
            raise ValueError("one_of needs a step with a weight above 0, for the young, the old and the frail")
        return self


class Route(Nesting):
    """Walks and turns that run into each other without a stop."""

    do: Literal["route"]
    from_seat: bool = False  # it follows a rise, whose last phases are its first two steps
    overlap_s: Overlap = (0.1, 0.4)

    @model_validator(mode="after")
    def _is_level_walking(self) -> Self:
        for leg in self.steps:
            if not isinstance(leg, Walk | Turn) or (isinstance(leg, Walk) and (leg.run or any(leg.rise_m))):
                raise ValueError("a route holds only turns and level walks")
            if idle := leg.model_fields_set & {"chance", "frail_chance", "when", "label_steps", "overlap_s"}:
                raise ValueError(f"{min(idle)} can be given to a whole route, but not to one of its steps")
        return self


class Meanwhile(Nesting):
    """Gestures that go on during the steps that follow."""

    do: Literal["meanwhile"]


class Ride(Nesting):
    """Perform the steps aboard a road vehicle."""

    do: Literal["ride"]
    speed_m_s: Annotated[Range, _within(0, 40)] = (4, 14)
    jolt_m_s: Annotated[Range, _within(0, 2)] = (0.2, 0.8)  # of a pothole; the road's roughness goes with it


Step = Annotated[
    Wait
    | Move
    | Rise
    | Sit
    | Gesture
    | Place
    | Walk
    | Turn
    | Hop
    | Pedal
    | Lie
    | Fall
    | TakeWalker
    | Hold
    | Push
    | Roll
    | Tip
    | Topple
    | Play
    | Record
    | Use
    | Group
    | Route
    | Meanwhile
    | Ride,
    Field(discriminator="do"),
    BeforeValidator(with_lower_keys),
]
for _nesting in (Nesting, Group, Route, Meanwhile, Ride):
    _nesting.model_rebuild()


class Action(Settings):
    about: str = ""
    tasks: tuple[str, ...] = ()  # whose default cohorts include it
    takes: int = Field(1, ge=1, le=100)  # trials for each person
    mirror: Literal["random", "never", "always"] = "random"
    steps: tuple[Step, ...] = Field(min_length=1)


class Library(Settings):
    poses: dict[str, Pose] = Field(default_factory=dict)
    parts: dict[str, tuple[Step, ...]] = Field(default_factory=dict)
    actions: dict[str, Action] = Field(default_factory=dict)
    _takes: dict[Play, list[Take]] = PrivateAttr(default_factory=dict)

    @property
    def takes(self) -> dict[Play, list[Take]]:
        """The clips that each step may play, as they were found when its file was loaded."""
        return self._takes


def steps_of(library: Library, part: str) -> tuple[Step, ...]:
    """A whole action can serve as a part of another."""
    return library.parts[part] if part in library.parts else library.actions[part].steps
