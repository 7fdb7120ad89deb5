"""The clips that a fit rests on: real ones, and those of a few simulated people who do the same."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from imusynth.comparison.clips import RHYTHMIC, STILL, ByLabel, Clips, by_movement, sample_clips
from imusynth.comparison.curves import strides_s
from imusynth.comparison.labels import GAITS, Labelling, action_label, labelling
from imusynth.comparison.wearing import upside_down
from imusynth_core.arrays import Floats, direction
from imusynth_core.averages import known_mean, known_quantile
from imusynth_core.errors import InputError
from imusynth_core.randomness import named_rng
from reconstruction.motion import Motion
from sensors.device import Device
from sensors.measure import Realism
from sensors.recording import ACC, Recording
from sensors.sites import WALKER, Site
from synth.actions.library import load_library
from synth.cohort import Cohort
from synth.likeness import Likeness
from synth.people import draw_person
from synth.simulation import SimulatedActions

WALK, STANDING, JUMP = "walk", "standing", "jump"
ACTIONS = {
    WALK: "walk",
    STANDING: "stand_still",
    "stairs_up": "stairs_up",
    "stairs_down": "stairs_down",
    "run": "jog",
    JUMP: "hop_for_long",
    "sit_to_walk": "rise_and_walk",
    "walk_to_sit": "sit_on_chair",
    "pickup": "pick_up",
}
SHAPED = (*GAITS, JUMP)  # a gait that kept the simulation's shape would be mistaken for one that was fitted
BRIEF = ("sit_to_walk", "walk_to_sit", "pickup")
_WALKING_STRIDE_S = (0.85, 1.7)
_UPRIGHT_DEG = 55.0
_FASTEST_HZ = 100.0
_PEOPLE, _WALKS = 12, 3
_CANDIDATES = 9  # for each of those people
_SEED = 0


@dataclass(frozen=True)
class _ByLabelOrMovement:
    """Walking and standing are looked for in the signals of a dataset that does not label them."""

    labelling: Labelling

    def __call__(self, recording: Recording) -> Iterator[tuple[str, int]]:
        yield from ByLabel(self.labelling, ACTIONS, BRIEF)(recording)
        sought = {kind for kind, label in ((RHYTHMIC, WALK), (STILL, STANDING)) if label not in self.labelling.labels}
        if sought and action_label(recording.action) not in (*ACTIONS, "stairs", "sitting", "lying"):
            yield from ((kind, first) for kind, first in by_movement(recording) if kind in sought)


def real_clips(
    recordings: Iterable[Recording], labels: Labelling, people: int, sites: Sequence[str], rate_hz: float
) -> Clips:
    rate_hz, pick = min(rate_hz, _FASTEST_HZ), _ByLabelOrMovement(labels)
    clips = sample_clips(recordings, people, sites, rate_hz, pick, named_rng(_SEED, "like"))
    if not len(clips):
        return clips
    if faults := upside_down(clips):
        raise InputError(f"--like would follow a fault. {' '.join(faults)}")
    stride_s, (shortest_s, longest_s) = strides_s(clips), _WALKING_STRIDE_S
    upright = ~(direction(clips.values[..., ACC].mean(axis=1))[..., 1] < np.cos(np.radians(_UPRIGHT_DEG))).any(axis=1)
    walking = (clips.labels == RHYTHMIC) & upright & (stride_s > shortest_s) & (stride_s < longest_s)
    named = np.where(walking, WALK, np.where((clips.labels == STILL) & upright, STANDING, clips.labels))
    single_jump = (named == JUMP) & np.isnan(stride_s)  # is no gait
    return replace(clips, labels=named).where(np.isin(named, list(ACTIONS)) & ~single_jump)


@dataclass(frozen=True, eq=False)
class Probe:
    """The same few simulated people each time, so that only the settings make a difference."""

    real: Clips
    rate_hz: float  # of the real device
    device: Device
    labels: Sequence[str] = ()
    motions: Sequence[Motion] = ()

    def doing(self, labels: Sequence[str], pace: float = 1.0, vigour: float = 1.0) -> "Probe":
        """Walking is the most telling, and its speed varies most, so it is done several times."""
        takes = [(ACTIONS[label], take + 1) for label in labels for take in range(_WALKS if label == WALK else 1)]
        like = Likeness(subjects=(), pace=pace, vigour=vigour)
        motions = SimulatedActions(tuple(takes), load_library()).motions(_typical_people(), _SEED, like)
        return replace(self, labels=labels, motions=list(motions))

    def clips(self, sites: Mapping[str, Site]) -> Clips:
        """Sensors sit exactly as they usually do: with so few people, chance would hide that."""
        exact = {name: _without_spread(site) for name, site in sites.items() if site.segment != WALKER}
        cohort = Cohort(exact, _PEOPLE, self.rate_hz, _SEED, Realism(device=self.device))
        actions = {ACTIONS[label] for label in self.labels}
        recordings = [cohort.record(motion) for motion in self.motions if motion.action in actions]
        pick = ByLabel(labelling(recordings), self.labels, BRIEF)
        return sample_clips(recordings, _PEOPLE, self.real.sites, self.real.rate_hz, pick, named_rng(_SEED, "like"))


def _typical_people() -> list[int]:
    """Evenly from the slow to the quick, so that a few stand for any cohort."""
    by_tempo = sorted(range(_PEOPLE * _CANDIDATES), key=lambda index: draw_person(_SEED, index).tempo)
    return by_tempo[_CANDIDATES // 2 :: _CANDIDATES]


def by_person(values: Floats, clips: Clips) -> dict[str, float]:
    """Each person's median of a value that every clip has, or lacks as NaN."""
    medians = {name: known_quantile(values[clips.subjects == name]) for name in np.unique(clips.subjects).tolist()}
    return {name: median for name, median in medians.items() if np.isfinite(median)}


def mean_of(people: Mapping[str, float]) -> float:
    return float(known_mean(np.array(list(people.values()))))


def _without_spread(site: Site) -> Site:
    mounting = site.mounting.model_copy(update={"tilt_deg": 0, "roll_deg": 0, "twist_deg": 0, "shift_m": 0})
    return site.model_copy(update={"mounting": mounting})
