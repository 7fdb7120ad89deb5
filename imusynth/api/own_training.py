"""For a training loop of the user's own: endless windows to learn from, and the way back to a `Model`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, Literal

import numpy as np

import training
from imusynth_core.arguments import AnyPath, Names, as_names, as_path
from imusynth_core.arrays import Floats, Ints
from imusynth_core.errors import InputError
from imusynth_core.randomness import named_rng
from sensors.labels import relabelled, synonyms
from sensors.recording import Recording
from sensors.sites import load_sites
from synth.cohort import Cohort
from synth.population import EVERYONE, AnySpan, Population, population_of
from synth.simulation import simulated_actions
from training import Model
from training.detectors.windowed import Windowed
from training.own_models import WINDOWS_OF, OnWindows
from training.task import Task, TrainingOptions, TrainingSet
from training.tasks import find_task
from training.tasks.activity.classes import labels_of

_PEOPLE = 2  # in an epoch
_WEARINGS = 6  # of each motion, since simulating one costs far more than measuring it
_PEOPLE_FOR_RULES, _PEOPLE_FOR_CLASSES = 4, 8


def batches(
    task: str,
    sites: Names,
    *,
    actions: Names | None = None,
    classes: Names | None = None,
    channels: Literal["all", "acc"] = "all",
    batch_size: int = 64,
    channels_last: bool = False,
    seed: int = 0,
    age: AnySpan | None = None,
    frailty: AnySpan | None = None,
    female: float | None = None,
    cohort: AnyPath | None = None,
) -> Iterator[tuple[Floats, Ints]]:
    """Windows and their classes without end, as `train` would draw them, from people who are simulated meanwhile.

    `x` is (windows, channels, samples) in SI, or with `channels_last` (windows, samples, channels). `y` counts the
    classes from 0. Each epoch has new people, mountings and noise, and a window for each second of their signals.
    `age`, `frailty`, `female` and `cohort` say who they are, as for `generate`.
    """
    if batch_size < 1 or seed < 0:
        raise InputError(
            f"A batch needs at least one window, and a seed must be 0 or more, not {batch_size} and {seed}"
        )
    known, where = find_task(task, as_names(classes), channels), as_names(sites)
    who = population_of(age, frailty, female, as_path(cohort))
    recipe, simulated = _windows_of(known), _simulator(known, where, as_names(actions), who)

    def endless(recipe: Windowed) -> Iterator[tuple[Floats, Ints]]:
        for epoch in count():
            rng = named_rng(seed, "batches", epoch)
            options = TrainingOptions(seed=int(rng.integers(2**62)))
            recordings = simulated(range(epoch * _PEOPLE, (epoch + 1) * _PEOPLE), _WEARINGS, options.seed)
            if known.adapt_to_labels and not epoch:
                lacking = not labels_of(recordings) >= set(known.labels)  # which may be chance, among so few people
                more = simulated(range(_PEOPLE, _PEOPLE_FOR_CLASSES), 1, options.seed) if lacking else []
                recipe = _windows_of(known.adapt_to_labels(known, recordings + more))
            examples = recipe.examples(TrainingSet(known, where, recordings, options))
            rounds = round(sum(recording.duration_s for recording in recordings) / batch_size) + 1
            for rows in examples.draw(rounds * batch_size, rng).reshape(rounds, batch_size):
                x = examples.windows(rows, rng).reshape(batch_size, recipe.windowing.samples, -1)
                yield np.ascontiguousarray(x if channels_last else x.swapaxes(1, 2), np.float32), examples.classes[rows]

    return endless(recipe)


def as_model(
    predict: Callable[[Floats], Any],
    task: str,
    sites: Names,
    *,
    actions: Names | None = None,
    classes: Names | None = None,
    channels: Literal["all", "acc"] = "all",
    channels_last: bool = False,
) -> Model:
    """A `Model` from a function that gives the probabilities of the classes for an `x` of `batches`.

    Give it the arguments that `batches` had. A few people are simulated, to time its events and fit the plain rules.
    """
    known, where = find_task(task, as_names(classes), channels), as_names(sites)
    simulated = _simulator(known, where, as_names(actions))
    recordings = simulated(range(_PEOPLE_FOR_RULES), 1, int(named_rng(0, "rules").integers(2**62)))
    trained = OnWindows(Pretrained(predict, channels_last), count=1000)
    model = training.train(task, where, synthetic=recordings, model=trained, classes=known.labels, channels=channels)
    return replace(model, card=model.card.model_copy(update={"regime": "trained elsewhere"}))


@dataclass(frozen=True)
class Pretrained:
    predict: Callable[[Floats], Any]
    channels_last: bool

    def fit(self, x: Floats, y: Ints) -> None:
        """It has nothing to learn."""

    def predict_proba(self, x: Floats) -> Any:
        return self.predict(np.ascontiguousarray(x.swapaxes(1, 2)) if self.channels_last else x)


def _windows_of(task: Task) -> Windowed:
    recipe = replace(task, channels="all").recipe(WINDOWS_OF)  # they are cut alike without a gyroscope
    assert isinstance(recipe, Windowed)
    return recipe


def _simulator(
    task: Task, sites: tuple[str, ...], actions: tuple[str, ...], who: Population = EVERYONE
) -> Callable[[range, int, int], list[Recording]]:
    """Gives the recordings of the people with these indices, who put the sensors on so many times, from a seed."""
    if not sites:
        raise InputError("Name at least one site")
    worn = load_sites(sites)
    source = simulated_actions(actions, task.name, sites=worn.values())

    def simulated(people: range, wearings: int, seed: int) -> list[Recording]:
        motions = source.motions(people, seed, population=who)
        recordings = [Cohort(worn, seed=seed + n).record(motion) for motion in motions for n in range(wearings)]
        names = synonyms(labels_of(recordings), task.labels)
        return [relabelled(recording, names) for recording in recordings]

    return simulated
