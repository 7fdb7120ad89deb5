"""The whole comparison, and its tables."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd

from imusynth.comparison.classifier import REAL_ONLY, Predictions, predictions
from imusynth.comparison.contrast import Contrast, contrast
from imusynth.comparison.findings import findings
from imusynth.comparison.measures import MedianDifference
from imusynth.comparison.sides import Sides
from imusynth.comparison.wearing import upside_down
from imusynth_core.notebook import html_table
from imusynth_core.progress import progress
from imusynth_core.tables.spreadsheet import write_csv

TABLES = {
    "scores": ["site", "trained_on", "label", "f1"],
    "measures": [field.name for field in fields(MedianDifference)],
    "shapes": ["site", "label", "correlation"],
    "labels": ["label", "synthetic_from", "real_from", "synthetic_clips", "real_clips"],
}
ALL_LABELS = "all labels"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """How a synthetic dataset differs from a real one. Printing it gives the `findings` and `notes`."""

    sides: Sides
    contrasts: tuple[Contrast, ...]
    tests: tuple[Predictions, ...]

    @property
    def findings(self) -> list[str]:
        """Where the two differ most."""
        return [finding.text for finding in findings(self.contrasts, self.tests)]

    @property
    def notes(self) -> list[str]:
        """What limits the comparison."""
        return [*upside_down(self.sides.real.clips), *self._doubts(), *self.sides.notes]

    @property
    def scores(self) -> pd.DataFrame:
        """The classifier's F1 on held-out real people. That of "all labels" is the macro average."""
        rows = [
            (test.site, test.trained_on, label, f1)
            for test in self.tests
            for label, f1 in [(ALL_LABELS, test.macro_f1), *test.f1_by_label.items()]
        ]
        return pd.DataFrame(rows, columns=TABLES["scores"])

    @property
    def measures(self) -> pd.DataFrame:
        """Both sides' median sizes, tilts and cadence, and their `distance` in spreads."""
        rows = [asdict(difference) for own in self.contrasts for difference in own.differences]
        return pd.DataFrame(rows, columns=TABLES["measures"])

    @property
    def shapes(self) -> pd.DataFrame:
        """How well the typical synthetic stride or brief event correlates with the real one."""
        rows = [(site, own.label, r) for own in self.contrasts for site, r in own.shapes.items()]
        return pd.DataFrame(rows, columns=TABLES["shapes"])

    @property
    def labels(self) -> pd.DataFrame:
        """Every label of either side: where it comes from, and how many clips of it were compared."""
        sides, compared = (self.sides.synthetic, self.sides.real), self.sides.labels
        others = sorted({label for side in sides for label in side.labelling.labels} - set(compared))
        rows = [
            (
                label,
                *(side.labelling.source(label) for side in sides),
                *(int(np.sum(side.clips.labels == label)) if label in compared else 0 for side in sides),
            )
            for label in (*compared, *others)
        ]
        return pd.DataFrame(rows, columns=TABLES["labels"])

    def write_tables(self, folder: Path) -> None:
        for name in TABLES:
            table = getattr(self, name)
            write_csv(folder / f"{name}.csv", list(table.columns), table.itertuples(index=False))

    def __repr__(self) -> str:
        """A sensor that is upside down comes first, as it explains the rest."""
        return "\n".join(dict.fromkeys([*upside_down(self.sides.real.clips), *self.findings, *self.notes]))

    def _repr_html_(self) -> str:
        rows = [*(("Finding", text) for text in self.findings), *(("Note", text) for text in self.notes)]
        return html_table("Synthetic against real", rows)

    def _doubts(self) -> Iterator[str]:
        sides = self.sides
        if any(trial.origin == "real" for trial in sides.synthetic.dataset.trials.values()):
            yield f"{sides.synthetic.dataset.path.name} was given as the synthetic side, but holds real recordings."
        if any(trial.origin != "real" for trial in sides.real.dataset.trials.values()):
            yield f"{sides.real.dataset.path.name} was given as the real side, but holds synthetic recordings."
        if seen := sides.seen:
            yield f"The classifier is not tested on those who shaped the synthetic data: {', '.join(sorted(seen))}."
        if not sides.labelled:
            yield "The two share no label, so clips are sorted by how they move, and no classifier is scored."
        elif unscored := [site for site in sides.sites if all(test.site != site for test in self.tests)]:
            yield f"No classifier is scored at {', '.join(unscored)}: it takes two shared labels and an unseen person."
        if self.tests and all(test.trained_on != REAL_ONLY for test in self.tests):
            yield "With one real person, nobody is left to test a classifier that was trained on real data."
        elif self.tests and (rare := [x for x in sides.labels if len(set(sides.real.clips.of(x).subjects)) == 1]):
            yield f"Only one real person shows {', '.join(rare)}, which training on the others therefore cannot learn."


def compare_sides(sides: Sides, seed: int) -> Comparison:
    ours, theirs, seen = sides.synthetic.clips, sides.real.clips, sides.seen
    contrasts = tuple(contrast(label, ours, theirs, brief=label in sides.brief) for label in sides.labels)
    sites = progress(sides.sites, "Classifying", len(sides.sites)) if sides.labelled else ()
    return Comparison(sides, contrasts, tuple(t for site in sites for t in predictions(ours, theirs, site, seen, seed)))
