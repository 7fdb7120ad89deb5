"""What both studies end with: a result for each condition."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from imusynth.studies.conditions import Condition, joined
from imusynth.studies.data import StudyData
from imusynth.studies.estimates import METRICS, Estimate, Result
from imusynth.studies.runner import card_for
from imusynth_core.tables.spreadsheet import write_csv
from sensors.subjects import Subgroups, column_in, columns_of, subgroups
from training import Evaluation
from training.model import TUNED, ModelCard
from training.scoring.metrics import FEWEST_GROUPS
from training.scoring.summary import gait_note
from training.task import Sites, Task

_FEW_PEOPLE = 10
_FIGURES = tuple(f"{name}{end}" for name in ("score", *METRICS) for end in ("", "_low", "_high"))
_COLUMNS = ("sites", "sensors", "detector", "regime", "scored_on", "real_people", "copies", "change", "amount")
_HEADER = (*_COLUMNS, "worn_at", "metric", *_FIGURES)
SUBGROUP_HEADER = ("by", "subgroup", "people", *_HEADER)


@dataclass(frozen=True, eq=False)
class Findings:
    data: StudyData
    results: Mapping[Condition, Result]

    @property
    def metric(self) -> str:
        return str(self.data.settings.metric)

    @cached_property
    def _task(self) -> Task:
        return self.data.task

    def score(self, condition: Condition) -> Estimate:
        return self.results[condition].estimates[self.metric]

    @cached_property
    def _subgroups(self) -> list[Subgroups]:
        """Synthetic and real people are each broken down by the columns that they have."""
        facts = (pool.subject_facts if pool else {} for pool in (self.data.held_out, self.data.real))
        by = self.data.settings.by
        return [subgroups(own, list(own), [c for c in by if column_in(c, columns_of(own.values()))]) for own in facts]

    def by_subgroup(self, condition: Condition) -> dict[tuple[str, str], Result]:
        """The result in each subgroup of the people who are scored under this condition."""
        groups = self._subgroups[condition.regime != "predicted"]
        results = {key: self.results[condition].of_people(people) for key, people in groups.items()}
        return {key: result for key, result in results.items() if result.people}

    def cautions(self) -> list[str]:
        """What limits every score of the study."""
        real, texts = self.data.real, []
        if real is None:
            texts.append("These scores are on synthetic people. They are a prediction, and real sensors may differ.")
        scored = {"synthetic" if c.regime == "predicted" else "real": own for c, own in self.results.items()}
        texts += [f"On {origin} data: {own.too_few}" for origin, own in scored.items() if own.too_few]
        if real and FEWEST_GROUPS <= (people := len(real.subjects)) < _FEW_PEOPLE:
            texts.append(f"With {people} real people the intervals are rough, and only large differences can show.")
        if fitted_to := ", ".join(self.data.fitted_to):
            texts.append(f"The cohort was fitted to real people ({fitted_to}), so no score here is purely synthetic.")
        gait = {person for trial in self.data.training.trials for person in trial.gait_fitted_to}
        if real and (people_of_gait := [own for own in real.subjects if own.casefold() in gait]):
            texts.append(gait_note(people_of_gait))
        return texts

    def evaluation(self, condition: Condition) -> Evaluation:
        """The first repeat of a condition, with any plain rules that were scored on the same trials."""
        on_real = condition.regime != "predicted"
        rules = [c for c in self.results if c.rule and (c.sites, c.regime != "predicted") == (condition.sites, on_real)]
        outcomes = tuple(outcome for own in (condition, *rules) for outcome in self.results[own].repeats[0])
        return Evaluation(self._card(condition), outcomes)

    def write_results(self, path: Path) -> None:
        """One row for each condition. `score` repeats the metric that the study ranks by."""
        write_csv(path, _HEADER, (self._row(condition, result) for condition, result in self.results.items()))

    def write_subgroups(self, path: Path) -> None:
        """The same for each subgroup."""
        rows = (
            [*key, result.people, *self._row(condition, result)]
            for condition in self.results
            for key, result in self.by_subgroup(condition).items()
        )
        write_csv(path, SUBGROUP_HEADER, rows)

    def _card(self, condition: Condition) -> ModelCard:
        card = card_for(self._task, self.data.settings, condition)
        regime = TUNED if card.regime == "synthetic only" and self.data.fitted_to else card.regime
        return card.model_copy(update={"regime": regime, "labels": self.data.settings.labels})

    def _row(self, condition: Condition, result: Result) -> list[object]:
        card, change = self._card(condition), condition.change
        estimates = [result.estimates[self.metric], *result.estimates.values()]
        everyone = condition.learns_real and condition.real_people is None
        return [
            *(joined(condition.sites), len(condition.sites), card.model, card.regime),
            "synthetic" if condition.regime == "predicted" else "real",
            *("" if everyone else condition.real_people or 0, condition.copies),
            *((change.kind, change.amount or "") if change else ("", "")),
            *(joined(condition.worn_at or ()), self.metric),
            *(figure for estimate in estimates for figure in (estimate.value, *estimate.interval)),
        ]


def plain_rules(data: StudyData, sites: Sites, *, on_real: bool) -> list[Condition]:
    """The task's rules at these sites, with any thresholds fitted to the synthetic people."""
    rules = [rule for rule in data.task.baselines if rule != data.settings.model]
    return [Condition(sites, "synthetic only" if on_real else "predicted", rule=rule) for rule in rules]
