"""Whether the studies' advice holds, where sites really differ: many classes, and a model that favours no site.

It runs only those conditions of `study placement` and `study mix` that the figures need, with their defaults.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from benchmarks import sfu_classes
from benchmarks.activity import HAPT_CLASSES, SITES, dsads_trials, hapt_trials, ten_classes_cohort
from benchmarks.public_data import SFU_SWAPPED
from benchmarks.recordings import Data, run_sections
from benchmarks.tables import publish
from imusynth.studies import MixSettings, PlacementSettings, PlacementStudy
from imusynth.studies.conditions import Condition, joined
from imusynth.studies.data import StudyData, forget_recordings
from imusynth.studies.estimates import Estimate, Result, agreement
from imusynth.studies.preparing import gather_data, resolve
from imusynth.studies.runner import ConditionRunner
from imusynth.studies.settings import StudySettings
from sensors.dataset import write_dataset
from sensors.recording import Recording
from training.task import Sites
from training.tasks.activity.classes import DAILY


@dataclass(frozen=True)
class RealSet:
    classes: tuple[str, ...]
    trials: Callable[[Data], Iterable[Recording]]
    mix_site: str


_SETS = {
    "sfu": RealSet(sfu_classes.CLASSES, lambda d: map(sfu_classes.with_ten_classes, d.real(SFU_SWAPPED)), "waist"),
    "dsads": RealSet(DAILY, lambda d: (t for t in dsads_trials(d) if t.events[0].label in DAILY), "thigh_r"),
    "hapt": RealSet(HAPT_CLASSES, hapt_trials, "waist"),
}


def placement(data: Data) -> str:
    by_set: list[list[object]] = []
    correlations: list[list[object]] = []
    for name in ("sfu", "dsads"):
        study = _study(PlacementSettings, data, name)
        sets = [sites for size in (1, 2) for sites in combinations(study.settings.sites, size)]
        results = _results(
            data, name, study, [Condition(s, regime) for s in sets for regime in ("predicted", "real only")]
        )
        found = PlacementStudy(study, results, sets)
        predicted, real = found.scores(), found.scores("real only")
        by_set += [[name, "all", joined(sites), predicted[sites].value, real[sites].value] for sites in sets]
        correlations.append([name, "all", *_correlations(predicted, real), found.ceiling(), *map(found.regret, (1, 2))])
    publish("placement_scores", ["Set", "People", "Sites", "Predicted", "Real only"], by_set)
    figures = ["Spearman, sites and pairs", "Sites alone", "Pairs alone", "Between halves of the people"]
    return publish("placement", ["Set", "People", *figures, "Regret, one sensor", "Regret, two"], correlations)


def _correlations(predicted: dict[Sites, Estimate], real: dict[Sites, Estimate]) -> list[object]:
    """Pairs mostly beat single sites, which is easy to foretell, so each kind is also ranked alone."""
    kinds = ({sites: own for sites, own in real.items() if len(sites) in sizes} for sizes in ((1, 2), (1,), (2,)))
    return [agreement(predicted, own).spearman for own in kinds]


def mix(data: Data) -> str:
    """One real person with the cohort, against the best that any of our models makes of that person alone."""
    rows: list[list[object]] = []
    for name, real in _SETS.items():
        sites = (real.mix_site,)
        default, trees = (_study(MixSettings, data, name, sites=sites, model=model) for model in (None, "trees"))
        alone = [Condition(sites, "real only", real_people=1, copies=copies) for copies in (0, 4)]
        with_cohort = [Condition(sites, "synthetic only"), Condition(sites, "mixed", real_people=1)]
        cohort, mixed, *rivals = _scores(data, name, default, [*with_cohort, *alone])
        rivals += _scores(data, name, trees, alone)
        with patch("training.tasks.activity.windows._REAL_SPREAD", 1.0):  # which suits a single person of SFU better
            rivals += _scores(data, f"{name}-fully-varied", default, alone)
        gain = mixed - max(rivals, key=lambda score: score.value)
        scores = (score.value for score in (cohort, mixed, *rivals))
        rows.append([name, real.mix_site, "all", *scores, gain.value, gain.noise if math.isfinite(gain.noise) else ""])
    rival_names = [f"{model}{how}" for model in ("One person", "Trees", "Fully varied") for how in ("", ", augmented")]
    names = ["Cohort", "Cohort and one person", *rival_names]
    return publish("mix", ["Set", "Site", "People", *names, "Gain over the best", "95% ±"], rows)


def _scores(data: Data, name: str, study: StudyData, conditions: Sequence[Condition]) -> list[Estimate]:
    results = _results(data, name, study, conditions)
    return [results[condition].estimates["time_f1"] for condition in conditions]


def _results(data: Data, name: str, study: StudyData, conditions: Sequence[Condition]) -> dict[Condition, Result]:
    """Without the cohort, events are timed by the real labels. Those results owe it nothing, and are kept."""
    assert study.real is not None
    with TemporaryDirectory() as scratch:
        results = ConditionRunner(study, Path(scratch), 1).run((c for c in conditions if c.learns_synthetic), name)
    kept = data.folder / f"{name}-real-only-{study.settings.model}"
    runner = ConditionRunner(replace(study, training=study.real), kept, 1)
    results |= runner.run([c for c in conditions if not c.learns_synthetic], name)
    forget_recordings()
    return results


def _study(kind: type[StudySettings], data: Data, name: str, **given: Any) -> StudyData:
    if not (real := data.folder / f"{name}-classes").exists():
        write_dataset(_SETS[name].trials(data), real, {})
    cohort = _cohort(data, name)
    given |= {"real": real, "synthetic": cohort, "classes": _SETS[name].classes}
    settings, trials = resolve(kind(task="activity", **given))
    return gather_data(settings, cohort, trials, hold_out=kind is PlacementSettings)


def _cohort(data: Data, name: str) -> Path:
    """The activity task's own, or for SFU one that also falls and stumbles."""
    if name != "sfu":
        data.synthetic("waist")  # makes it if it is not there
        return data.cohort
    return ten_classes_cohort(data)


if __name__ == "__main__":
    run_sections({"placement": placement, "mix": mix}, "activity", SITES)
