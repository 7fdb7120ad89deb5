"""Whether one person takes longer over a movement as the weeks go by."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import median

from scipy.stats import kendalltau, theilslopes

from imusynth_core.grouping import grouped

MIN_WEEKS = 4  # fewer cannot reach the significance below, however they rise
SIGNIFICANCE = 0.05
MIN_RISE = 0.1  # over the whole period


@dataclass(frozen=True)
class Timed:
    """One performance of the movement."""

    day: date
    duration_s: float
    phases_s: tuple[float, ...] = ()


@dataclass(frozen=True)
class Week:
    monday: date
    count: int
    median_s: float


@dataclass(frozen=True)
class Trend:
    """A Theil–Sen line through the weekly medians, and Kendall's one-sided test that they rise."""

    first_s: float  # the line in the first week
    last_s: float
    slope_s_per_week: float
    p_value: float

    @property
    def worsening(self) -> bool:
        return self.p_value < SIGNIFICANCE and self.last_s >= (1 + MIN_RISE) * self.first_s


def by_week(timed: Iterable[Timed]) -> list[Week]:
    """The times of one day are alike, so weeks and not movements are the observations."""
    weeks = sorted(grouped(timed, lambda own: own.day - timedelta(own.day.weekday())).items())
    return [Week(monday, len(week), median(own.duration_s for own in week)) for monday, week in weeks]


def fit_trend(weeks: Sequence[Week]) -> Trend | None:
    """None if there are too few weeks to tell."""
    if len(weeks) < MIN_WEEKS:
        return None
    numbers = [(week.monday - weeks[0].monday).days / 7 for week in weeks]
    medians_s = [round(week.median_s, 3) for week in weeks]  # so that equal times tie
    slope, first_s, _, _ = map(float, theilslopes(medians_s, numbers, method="joint"))
    p_value = kendalltau(numbers, medians_s, alternative="greater").pvalue if len(set(medians_s)) > 1 else 1.0
    return Trend(first_s, first_s + slope * numbers[-1], slope, float(p_value))
