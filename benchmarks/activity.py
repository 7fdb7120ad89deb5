"""The activity task, trained on synthetic people alone: by second on dsads, HAPT and SFU."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import sfu_classes
from benchmarks.people import GUIDED
from benchmarks.public_data import SFU_SWAPPED
from benchmarks.recordings import Data, run_sections
from benchmarks.tables import publish
from imusynth_core.events import UNRELIABLE
from sensors.dataset import open_dataset
from sensors.labels import relabelled
from sensors.recording import ACC, Recording
from sensors.sites import load_sites
from synth.cohort import Cohort, generate
from synth.simulation import simulated_actions
from training import Evaluation, evaluate, train
from training.scoring.outcomes import gaps
from training.task import Channels
from training.tasks.activity.classes import DAILY

SITES = ("chest", "waist", "thigh_r", "thigh_l", "wrist_r", "wrist_l")

UPRIGHT = ("standing", "walk", "run", "stairs_up", "stairs_down", "jump")
_AT_WRIST = ("standing", "sitting", "walk", "run")
_CASES: list[tuple[str, Channels, tuple[str, ...]]] = [
    ("chest", "all", (*UPRIGHT, "lying")),
    ("thigh_r", "all", (*UPRIGHT, "sitting")),
    ("thigh_l", "all", (*UPRIGHT, "sitting")),
    ("chest", "acc", (*UPRIGHT, "lying")),
    ("thigh_r", "acc", (*UPRIGHT, "sitting")),
    ("wrist_r", "acc", _AT_WRIST),
    ("wrist_l", "acc", _AT_WRIST),
]
TARGETED = [case for case in _CASES if case[:2] in {("chest", "all"), ("thigh_r", "all"), ("wrist_r", "acc")}]
HAPT_CLASSES = ("standing", "lying", "walk", "stairs_up", "stairs_down")


def dsads(data: Data) -> str:
    header = ["Site", "Channels", "People", "Macro-F1", "Among all 19 activities", *DAILY]
    return publish("activity_dsads", header, (row for case in _CASES for row in _dsads_rows(data, *case)))


def dsads_real(data: Data) -> str:
    """What the same model learns from the two guiding people, who show it every one of the 19 activities."""
    rows = []
    for site, channels, classes in TARGETED:
        trials = dsads_trials(data, site)
        guiding, others = ([own for own in trials if (own.subject in GUIDED) == kind] for kind in (True, False))
        model = train("activity", [site], real=guiding, classes=classes, channels=channels)
        rows.append([site, channels, evaluate(model, others, curve=False).macro_f1().value])
    return publish("activity_dsads_real", ["Site", "Channels", "Among all 19 activities"], rows)


def _dsads_rows(data: Data, site: str, channels: Channels, classes: Sequence[str]) -> Iterator[list[object]]:
    """The target is over the recordings of the classes. Among all, a stepper that is taken for stairs counts too."""
    model = train("activity", [site], synthetic=data.synthetic(site), classes=classes, channels=channels)
    real = dsads_trials(data, site)
    of_classes = {trial.trial_id for trial in real if trial.events[0].label in classes}
    whole = evaluate(model, real, curve=False)
    for people, guiding in (("1 and 2", True), ("3 and 4", False)):
        everything = replace(whole, outcomes=tuple(o for o in whole.outcomes if (o.subject in GUIDED) == guiding))
        own = replace(whole, outcomes=tuple(o for o in everything.outcomes if o.trial_id in of_classes))
        yield [site, channels, people, own.macro_f1().value, everything.macro_f1().value, *_by_class(own)]


def dsads_trials(data: Data, *sites: str) -> list[Recording]:
    return [_without_padding(trial) for trial in data.real("dsads", *sites)]


def _without_padding(trial: Recording) -> Recording:
    """One person's stairs end each 5 s piece with a second of zeros, which is no signal."""
    signals = {
        site: np.where(own[:, ACC].any(axis=1, keepdims=True), own, np.nan) for site, own in trial.signals.items()
    }
    return replace(trial, signals=signals)


def hapt(data: Data) -> str:
    """Its transitions and its sitting, which at the waist is much like standing, count as no class."""
    rows = []
    for channels in ("all", "acc"):
        model = train("activity", ["waist"], synthetic=data.synthetic("waist"), classes=HAPT_CLASSES, channels=channels)
        evaluation = evaluate(model, data.real("hapt", "waist"), curve=False, labelled_only=True)
        f1 = evaluation.macro_f1()
        rows.append([channels, f1.value, f1.low, f1.high, *_by_class(evaluation)])
    return publish("activity_hapt", ["Channels", "Macro-F1", "Low", "High", *DAILY], rows)


def hapt_trials(data: Data) -> list[Recording]:
    return [_judged_where_labelled(trial) for trial in data.real("hapt", "waist")]


def _judged_where_labelled(trial: Recording) -> Recording:
    """For a study. HAPT leaves the standing and walking between its tasks unlabelled."""
    trial = relabelled(trial, {"walking": "walk"})
    return replace(trial, events=(*trial.events, *gaps(trial, trial.events, UNRELIABLE, 0.1)))


def _by_class(evaluation: Evaluation) -> list[object]:
    return [evaluation.score("f1", "time", label=own).value if own in evaluation.card.labels else "" for own in DAILY]


def ten_classes_cohort(data: Data) -> Path:
    """One that also falls and stumbles."""
    if not (path := data.folder / "ten-classes-cohort").exists():
        generate([simulated_actions(sfu_classes.ACTIONS)], Cohort(load_sites(sfu_classes.SITES), 18), path)
    return path


def sfu(data: Data) -> str:
    cohort, classes = open_dataset(ten_classes_cohort(data)), sfu_classes.CLASSES
    model = train("activity", ["waist"], synthetic=cohort.recordings(["waist"]), classes=classes)
    whole = evaluate(model, map(sfu_classes.with_ten_classes, data.real(SFU_SWAPPED)), curve=False)
    rows = []
    for people, kinds in {"all": (True, False), "1 to 3": (True,), "4 and 5": (False,)}.items():
        own = replace(whole, outcomes=tuple(o for o in whole.outcomes if (o.subject in GUIDED) in kinds))
        rows.append([people, own.macro_f1().value, *(own.score("f1", "time", label=name).value for name in classes)])
    return publish("activity_sfu", ["People", "Macro-F1", *classes], rows)


if __name__ == "__main__":
    run_sections({"dsads": dsads, "dsads_real": dsads_real, "hapt": hapt, "sfu": sfu}, "activity", SITES)
