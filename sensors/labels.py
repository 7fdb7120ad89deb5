"""Different words for one movement: the importers keep their data sets' labels, and users have their own."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from sensors.pieces import TrialInfo
from sensors.recording import Recording

Trial = TypeVar("Trial", TrialInfo, Recording)

_SYNONYMS = {
    "standing": ("stand", "stand_still"),
    "sitting": ("sit",),
    "lying": ("lie", "laying"),
    "walk": ("walking",),
    "run": ("running", "jog", "jogging"),
    "stairs_up": ("upstairs", "walking_upstairs"),
    "stairs_down": ("downstairs", "walking_downstairs"),
    "jump": ("jumping",),
    "cycling": ("biking", "bicycling"),
    "pickup": ("pick_up",),
    "sit_to_walk": ("stand_up", "sit_to_stand"),
    "walk_to_sit": ("sit_down", "stand_to_sit"),
    "lie_down": ("stand_to_lie", "sit_to_lie"),
    "fall": ("falling",),
    "turn": ("turning",),
}
_OUR_WORD = {synonym: label for label, synonyms in _SYNONYMS.items() for synonym in synonyms}


def our_word(label: str) -> str:
    word = "_".join(label.lower().replace("-", " ").split())
    return _OUR_WORD.get(word, word)


def synonyms(labels: Iterable[str], classes: Sequence[str]) -> dict[str, str]:
    """For each label that is not a class but means one, that class."""
    by_word = {our_word(name): name for name in reversed(classes)}
    return {label: by_word[our_word(label)] for label in labels if label not in classes and our_word(label) in by_word}


def relabelled(trial: Trial, names: Mapping[str, str]) -> Trial:
    if not any(event.label in names for event in trial.events):
        return trial
    return replace(trial, events=tuple(replace(e, label=names.get(e.label, e.label)) for e in trial.events))


def taken_as(names: Mapping[str, str]) -> str:
    return f"Took {', '.join(f'{old} as {new}' for old, new in sorted(names.items()))}."
