"""Performing an action: each step goes to the engine that suits it, and their clips join into one motion."""

import zlib
from collections.abc import Iterable
from dataclasses import replace
from typing import cast

import numpy as np

from imusynth_core.arrays import Floats
from imusynth_core.errors import InputError
from imusynth_core.events import Event
from imusynth_core.randomness import named_rng
from reconstruction.body.model import ROOT_POSITION, ROOT_ROTATION
from reconstruction.motion import Motion, interpolate_coordinates
from synth.actions.chair import rise, sit
from synth.actions.falling import Rejected, fall, until_dropped
from synth.actions.gait import walk
from synth.actions.grounded import Grounded
from synth.actions.jumping import hop
from synth.actions.library import CHAIN, all_steps, load_library, mirroring
from synth.actions.pedalling import pedal
from synth.actions.playing import Playing
from synth.actions.poses import resting_angles
from synth.actions.propping import propped
from synth.actions.riding import Journey, journey
from synth.actions.scene import Scene, wait
from synth.actions.schema import (
    UPRIGHT,
    Fall,
    Gesture,
    Group,
    Hop,
    Library,
    Lie,
    Meanwhile,
    Move,
    Pedal,
    Place,
    Play,
    Record,
    Ride,
    Rise,
    Route,
    Sit,
    Step,
    Turn,
    Use,
    Wait,
    Walk,
    WalkerStep,
    draw_count,
    steps_of,
)
from synth.actions.seams import arms_in_range, continuing
from synth.actions.states import STATES, with_states
from synth.actions.timeline import RATE_HZ, frames
from synth.actions.upright import Upright, gesture
from synth.clips.clip import Clip
from synth.clips.takes import variations_of
from synth.clips.variation import STYLE, Style
from synth.people import Person
from synth.walker.user import WalkerUser

_ATTEMPTS = 30
_AFTER_IMPACT_S = 0.4  # the `fall` event includes the rebound
_HASTE = (0.85, 1.35)
_LONGEST_NAME = 80
_LONGEST_DESCENT_S = 1.4  # any earlier leaning could still have been recovered from
_CROUCHED_M = 0.45  # with the hips this low, hanging arms reach the floor
_ON_THE_FEET = Move | Rise | Sit | Place | Walk | Turn | Route | Hop | Pedal | WalkerStep
_HANDS_MAY_STAY = WalkerStep | Wait | Gesture | Fall | Use | Group | Meanwhile | Record  # on a walker's grips
_BETWEEN_ACTIONS = Use(do="use", part="back_on_feet")


def perform(action: str, person: Person, take: int = 1, library: Library | None = None) -> Motion:
    """One trial of an action, or of several joined by '+'. The same arguments give the same motion."""
    return performed(action, person, take, library).motion


def performed(
    action: str,
    person: Person,
    take: int = 1,
    library: Library | None = None,
    *,
    mirror: bool = True,
    vary: bool = True,
) -> Clip:
    """The same, as a clip. Without `mirror`, only an action that insists is mirrored."""
    library = library or load_library()
    name = motion_name(person.name, action, take)
    links = [library.actions[link] for link in action.split(CHAIN)]
    steps = [step for link in links for step in (_BETWEEN_ACTIONS, *link.steps)][1:]
    if not any(isinstance(step, Record) for step in all_steps(links[0].steps, library)):
        steps.insert(0, Record(do="record"))  # only the first one counts, so later links are recorded whole
    for attempt in range(_ATTEMPTS):
        rng = named_rng(attempt, person.name, action, take)
        performance = Performance(new_scene(person, library, rng), STYLE if vary else None)
        try:
            performance.run(steps)
            clip = performance.clip(name, action)
        except Rejected as rejected:
            fault = str(rejected) or "the fall never ended as its `ends` says"
            continue
        if (way := mirroring(library, action)) == "always":
            return replace(clip := clip.mirrored(), motion=replace(clip.motion, action=action))
        return clip.mirrored() if way == "random" and mirror and rng.random() < 0.5 else clip
    raise InputError(f"{name}: {fault} in {_ATTEMPTS} tries; revise the action")


def new_scene(person: Person, library: Library, rng: np.random.Generator) -> Scene:
    return Scene(person, library, rng, resting_angles(library.poses, person, rng), haste=rng.uniform(*_HASTE))


def motion_name(person: str, action: str, take: int) -> str:
    """It names a folder, so a long chain of actions is cut short and told apart by a checksum."""
    short = action if len(action) <= _LONGEST_NAME else f"{action[:_LONGEST_NAME]}-{zlib.crc32(action.encode()):08x}"
    return f"{person}_{short}_{take}"


class Performance:
    """Finished frames, and the engine whose timeline continues them."""

    def __init__(self, scene: Scene, style: Style | None = STYLE) -> None:
        self.scene, self.style = scene, style
        self.played: list[Clip] = []
        self.engine: Upright | Grounded | Playing = Upright(scene, None)
        self.done: Floats = np.empty((0, len(scene.body.coordinates)))
        self.events: list[Event] = []
        self.doings: list[Event] = []  # the gait or posture of each step
        self.interruptions: list[Event] = []  # of standing, walking and the other states
        self.landing = False  # on a seat, from where lying down can carry straight on
        self.journeys: list[Journey] = []
        self.recorded_from_s: float | None = None
        self.lowest_floor_m = 0.0
        self.user: WalkerUser | None = None  # of a walker, from the first step that needs one

    def run(self, steps: Iterable[Step]) -> None:
        begun: list[tuple[int, Step, float]] = []  # the labelled steps, with the last that each label spans
        for index, step in enumerate(steps):
            if self.scene.does(step):
                self._prepare(step)
                if not isinstance(step, Turn) or step.label_steps > 1:  # a turn's own label follows the turning
                    begun.append((index + step.label_steps - 1, step, self._now_s()))
                self._do(step)
            for _, own, start_s in (own for own in begun if own[0] == index):
                self._label(own, start_s, self._now_s())
            begun = [own for own in begun if own[0] > index]

    def _label(self, step: Step, start_s: float, end_s: float) -> None:
        if step.label and not isinstance(step, Play):  # whose label chooses a clip that has its own
            self.events.append(event := Event(step.label, min(start_s, end_s), end_s))
            if not step.keeps_state and step.label not in STATES:
                self.interruptions.append(event)

    def play(self, clip: Clip) -> Playing:
        """Go on with a clip that is on this person's body, after getting into the posture in which it starts."""
        scene, playing = self.scene, Playing(self.scene, clip)
        self._leave_clip()
        self._get_into(playing)
        self._finish_clip()
        playing.place(self.done[-1])
        if playing.posture(0) in UPRIGHT:
            self.engine = Upright(scene, self.done[-1])
            self.engine.approach(playing.first_pose)
            self._finish_clip()
        playing.continue_from(self.done)
        start_s = (len(self.done) - 1) / RATE_HZ
        events = [Event(e.label, start_s + e.start_s, start_s + e.end_s) for e in playing.events]
        self.events += events
        self.interruptions += [event for event in events if event.label not in STATES]
        self.engine, self.landing = playing, False
        self.played.append(clip)
        playing.leave(playing.timeline.now_s)
        self.lowest_floor_m = min(self.lowest_floor_m, scene.floor_m)
        return playing

    def _get_into(self, playing: Playing) -> None:
        self.run(steps := playing.steps_to_its_posture())
        if step := playing.lying_down(from_elsewhere=bool(steps) or self.scene.posture == "seated"):
            self._prepare(step)
            start_s = self._now_s()
            cast("Grounded", self.engine).lie(step, playing.first_shape())
            self._label(step, start_s, self._now_s())

    def _leave_clip(self) -> None:
        """Hand over from a clip to the engine for the posture in which it ends."""
        if isinstance(self.engine, Playing):
            self._finish_clip()
            scene, pose = self.scene, self.done[-1]
            on_bed = scene.posture == "bed"
            self.engine = Upright(scene, pose) if scene.posture in UPRIGHT else Grounded(scene, pose, on_bed)

    def clip(self, name: str, action: str) -> Clip:
        """All that was performed."""
        self._finish_clip()
        for ride in self.journeys:
            ride.carry(self.done)
        first, walker = frames(self.recorded_from_s or 0), None
        if self.user:
            self.done, walker, events_of_frame = self.user.finish(self.done)
            self.events += events_of_frame
        coordinates = self.done[min(first, len(self.done) - 3) :]
        coordinates[:, ROOT_ROTATION] = np.unwrap(coordinates[:, ROOT_ROTATION], axis=0)
        origin_m = coordinates[0, ROOT_POSITION] * [1, 0, 1] + [0, self.lowest_floor_m, 0]
        coordinates[:, ROOT_POSITION] -= origin_m
        time_s = np.arange(len(coordinates)) / RATE_HZ
        walker = walker and walker.ending(time_s, origin_m)
        span_s = first / RATE_HZ, first / RATE_HZ + time_s[-1]
        events, doings, interruptions = (
            _within(own, *span_s) for own in (self.events, self.doings, self.interruptions)
        )
        person = self.scene.person
        motion = Motion(name, person.name, "simulated", action, person.body, time_s, coordinates, events, walker)
        return Clip.joining(replace(motion, events=with_states(motion, doings, interruptions)), self.played)

    def _now_s(self) -> float:
        return max(len(self.done) - 1, 0) / RATE_HZ + self.engine.timeline.now_s

    def _prepare(self, step: Step) -> None:
        """Change to the engine that the step needs."""
        if not isinstance(step, Fall | Use | Group | Record):
            self._leave_clip()
        if self.user and not isinstance(step, _HANDS_MAY_STAY):
            self.user.let_go(self._now_s())
        engine, scene = self.engine, self.scene
        if isinstance(step, _ON_THE_FEET) and isinstance(engine, Grounded):
            self._finish_clip()
            scene.posture = "seated" if engine.on_bed else "standing"
            self.engine = Upright(scene, self.done[-1])
        elif isinstance(step, Lie) and not (isinstance(engine, Grounded) and engine.on_bed == (step.on == "bed")):
            self._finish_clip(cut=self.landing)
            self.engine = Grounded(scene, self.done[-1], on_bed=step.on == "bed")

    def _do(self, step: Step) -> None:
        match step:
            case Use():
                self.run(steps_of(self.scene.library, step.part))
            case Group():
                for _ in range(draw_count(step.repeat, self.scene.rng)):
                    self.run(step.steps if step.do == "all" else [self.scene.one_of(step.steps)])
            case Meanwhile():
                start_s = self.engine.timeline.now_s
                self.run(step.steps * draw_count(step.repeat, self.scene.rng))
                self.engine.timeline.now_s = start_s
            case Ride():
                start_s = self._now_s()
                self.run(step.steps * draw_count(step.repeat, self.scene.rng))
                self.journeys.append(journey(self.scene, step, start_s, self._now_s()))
            case Record() if self.recorded_from_s is None:
                self.recorded_from_s = self._now_s()
            case Play():
                takes, rng = self.scene.library.takes[step], self.scene.rng
                self.play(variations_of(takes[rng.integers(len(takes))]).draw(self.scene.person, rng, self.style))
            case Fall():
                self.fall(step)
            case _:
                self._move(step)
        self.lowest_floor_m = min(self.lowest_floor_m, self.scene.floor_m)

    def _move(self, step: Step) -> None:
        """Hand a step to the engine, and note what the person is doing meanwhile."""
        engine, start_s, posture = self.engine, self._now_s(), self.scene.posture
        began_s = max(len(self.done) - 1, 0) / RATE_HZ  # when the engine's own clock started
        self.landing = isinstance(step, Sit)
        if isinstance(step, Rise | Sit) and isinstance(engine, Upright):
            phases = rise(engine, step) if isinstance(step, Rise) else sit(engine, step)
            self.events += [Event(e.label, began_s + e.start_s, began_s + e.end_s) for e in phases]
        elif isinstance(step, Walk | Turn | Route) and isinstance(engine, Upright):
            walked = walk(engine, step)
            landings_s = (began_s + walked.landings_s).tolist()
            self.doings.append(Event(walked.gait, start_s, landings_s[-1]))
            for leg, span_s in walked.legs:
                if leg is not step or (isinstance(leg, Turn) and leg.label_steps == 1):
                    self._label(leg, began_s + span_s[0], began_s + span_s[1])
            if isinstance(step, Route) and step.from_seat:
                self._set_off(start_s, *landings_s[1:3])
        elif isinstance(step, WalkerStep) and isinstance(engine, Upright):
            self.user = self.user or WalkerUser(engine, step)
            self.doings += self.user.do(step, engine, began_s)
        else:
            _act(engine, step)
            if self.scene.posture == posture:
                self.doings.append(Event("jump" if isinstance(step, Hop) else posture, start_s, self._now_s()))

    def _set_off(self, start_s: float, first_s: float, second_s: float) -> None:
        """The first two steps after a rise are phases of it, and its own label lasts until the first has landed."""
        for own in (self.events, self.interruptions):
            own[:] = [replace(e, end_s=first_s) if (e.label, e.end_s) == ("sit_to_walk", start_s) else e for e in own]
        self.events += [Event("gait_initiation", start_s, first_s), Event("swing", first_s, second_s)]

    def fall(self, step: Fall, filmed: Floats | None = None) -> None:
        """`filmed` are the poses for which the muscles reach, frame by frame, in place of the step's own."""
        start = max(frames(self._now_s() - self.scene.draw(step.early_s)), len(self.done) - 1, 1)
        if isinstance(self.engine, Playing):
            self.engine.leave((start + 1 - len(self.done)) / RATE_HZ)
        self.engine.timeline.now_s += 0.1  # there are always frames to take the velocity from
        self._finish_clip()
        outcome = fall(self.scene, step, self.done[: start + 1], filmed)
        self.done, start_s = self.done[: start + 1], start / RATE_HZ
        for own in (self.events, self.doings, self.interruptions):
            own[:] = _within(own, 0, start_s)
        clip = outcome.coordinates
        if step.caught_m:
            clip = until_dropped(self.scene.body, clip, self.scene.draw(step.caught_m))
        elif step.slowed:
            clip = continuing(self.done, _slowed(clip, self.scene.draw(step.slowed)))
        else:
            self.events += _fall_events(start_s, start_s + outcome.impact_s)
            self.interruptions.append(self.events[-2])
        if self.user:
            self.user.fall(step, start_s, clip)
        self.done = np.vstack([self.done[:-1], clip])
        self.scene.posture = "standing" if step.caught_m else outcome.posture
        self.engine = Upright(self.scene, clip[-1]) if step.caught_m else Grounded(self.scene, clip[-1], on_bed=False)

    def _finish_clip(self, *, cut: bool = False) -> None:
        """Let the movements under way run out, unless they are to be `cut` where the next step begins."""
        if isinstance(self.engine, Playing):
            self.done = np.vstack([self.done[:-1], self.engine.render()])
            return
        timeline = self.engine.timeline
        timeline.now_s = max(timeline.now_s, 3 / RATE_HZ)
        if self.user and isinstance(self.engine, Upright):
            self.user.lean(self.engine, max(len(self.done) - 1, 0) / RATE_HZ)
        clip = arms_in_range(self.scene.body, self.engine.render()[: frames(timeline.now_s) + 1 if cut else None])
        if isinstance(self.engine, Upright) and clip[:, ROOT_POSITION][:, 1].min() < self.lowest_floor_m + _CROUCHED_M:
            clip = propped(self.scene.body, clip, self.lowest_floor_m)
        self.done = np.vstack([self.done[:-1], continuing(self.done, clip)]) if len(self.done) else clip


def _fall_events(start_s: float, impact_s: float) -> list[Event]:
    fall = Event("fall", max(start_s, impact_s - _LONGEST_DESCENT_S), impact_s + _AFTER_IMPACT_S)
    return [fall, Event("impact", impact_s - 0.1, impact_s + 0.1)]


def _slowed(coordinates: Floats, factor: float) -> Floats:
    known = np.arange(len(coordinates), dtype=float)
    return interpolate_coordinates(known, coordinates, np.arange(0, known[-1], 1 / factor))


def _within(events: Iterable[Event], start_s: float, end_s: float) -> tuple[Event, ...]:
    """The parts of the events that lie in a span, in order and timed from its start."""
    inside = (e for e in events if e.start_s < end_s and e.end_s > start_s + 1 / RATE_HZ)
    cut = (Event(e.label, max(e.start_s - start_s, 0), float(min(e.end_s, end_s)) - start_s) for e in inside)
    return tuple(sorted(cut, key=lambda event: event.start_s))


def _act(engine: Upright | Grounded | Playing, step: Step) -> None:
    match step, engine:
        case Wait(), _:
            wait(engine.timeline, step, engine.scene)
        case Gesture(), _:
            gesture(engine.timeline, step, engine.scene)
        case Lie(), Grounded():
            engine.lie(step)
        case Move(), Upright():
            engine.move(step)
        case Place(), Upright():
            engine.place(step)
        case Hop(), Upright():
            hop(engine, step)
        case Pedal(), Upright():
            pedal(engine, step)
