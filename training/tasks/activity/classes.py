"""Adapting the activity models to a user's labels: how long each lasts, and which lie within another."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from imusynth_core.errors import InputError
from imusynth_core.events import NOTHING, UNJUDGED
from imusynth_core.progress import log
from training.detectors.event_rules import EventRules
from training.detectors.windowed import Windowed
from training.task import Labelled, Task, by_origin

DAILY = ("standing", "sitting", "lying", "walk", "run", "stairs_up", "stairs_down", "jump")

_SHARE = 0.25  # of a class's usual duration: anything briefer is a flicker, and any briefer gap a stumble
_LONGEST_S = 3.0  # of such a flicker or gap, and of the smoothing
_NEARLY_ALL = 0.9


def adapted_to_labels(task: Task, recordings: Sequence[Labelled]) -> Task:
    """The task for its labels as they occur in these recordings."""
    labels = task.labels
    require_classes(labels, *map(labels_of, by_origin(recordings).values()))
    own_s = {label: [e.duration_s for own in recordings for e in own.events if e.label == label] for label in labels}
    usual_s = {label: median(own) for label, own in own_s.items()}
    models = {name: _timed(own, own_s) if isinstance(own, Windowed) else own for name, own in task.models.items()}
    return replace(task, models=models, within=_nesting(usual_s, recordings))


def chosen_classes(synthetic: set[str], real: set[str]) -> tuple[str, ...]:
    """The labels of the real recordings; else the daily activities among the synthetic ones; else all of theirs."""
    labels = tuple(sorted(real)) or tuple(label for label in DAILY if label in synthetic) or tuple(sorted(synthetic))
    if not labels:
        raise InputError("The recordings have no labels to learn; give them some with --labels when you import them")
    log.info("Learning %s; --classes chooses others", ", ".join(labels))
    return labels


def require_classes(labels: Sequence[str], synthetic: set[str], real: set[str]) -> None:
    if absent := [label for label in labels if label not in synthetic | real]:
        present = ", ".join(sorted(synthetic | real)) or "none"
        raise InputError(f"No recording is labelled {', '.join(map(repr, absent))}. The labels present are: {present}.")
    for kind, own in (("synthetic", synthetic), ("real", real)):
        if own and (absent := [label for label in labels if label not in own]):
            lacking, theirs = ", ".join(absent), ", ".join(sorted(own))
            log.warning("No %s recording is labelled %s; their labels are %s", kind, lacking, theirs)


def labels_of(recordings: Iterable[Labelled]) -> set[str]:
    return {event.label for recording in recordings for event in recording.events} - {NOTHING, *UNJUDGED}


def _timed(recipe: Windowed, durations_s: Mapping[str, Sequence[float]]) -> Windowed:
    """The recipe with steps, smoothing and limits that let the briefest class through and keep lasting ones whole."""
    flickers_s = {label: _slack_s(median(own)) for label, own in durations_s.items()}
    gaps_s = {label: _slack_s(_lasting_s(own)) for label, own in durations_s.items()}
    finest_s, windowing = min(gaps_s.values()), recipe.windowing
    step_s = min(windowing.step_s, max(2, round(finest_s * windowing.rate_hz)) / windowing.rate_hz)
    return replace(
        recipe,
        windowing=windowing.model_copy(update={"step_s": step_s}),
        sampling=replace(recipe.sampling, edge_s=min(recipe.sampling.edge_s, *map(median, durations_s.values()))),
        event_rules=EventRules(smooth_s=min(2 * finest_s, _LONGEST_S), max_gap_s=gaps_s, min_duration_s=flickers_s),
        acc_variant=recipe.acc_variant and _timed(recipe.acc_variant, durations_s),
    )


def _slack_s(duration_s: float) -> float:
    return round(min(_SHARE * duration_s, _LONGEST_S), 2)


def _lasting_s(durations_s: Sequence[float]) -> float:
    """Half of a class's time is spent in events of at least this length, however many brief ones there are."""
    ordered_s = np.sort(durations_s)
    return float(ordered_s[np.searchsorted(np.cumsum(ordered_s), ordered_s.sum() / 2)])


def _nesting(usual_s: Mapping[str, float], recordings: Sequence[Labelled]) -> dict[str, str]:
    """For each label whose events nearly always lie in those of a longer one, such as steps in a walk, that one."""
    within = {}
    for inner, outer in ((a, b) for a in usual_s for b in usual_s if usual_s[a] < usual_s[b]):
        middles_s = [(r, (e.start_s + e.end_s) / 2) for r in recordings for e in r.events if e.label == inner]
        inside = [any(e.label == outer and e.start_s <= at_s < e.end_s for e in r.events) for r, at_s in middles_s]
        if sum(inside) >= _NEARLY_ALL * len(inside):
            within[inner] = outer
    return within
