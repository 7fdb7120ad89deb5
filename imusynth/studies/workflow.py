"""A study from its settings to its folder of results."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from imusynth.reports.noted import noting_warnings
from imusynth.studies.data import TrialSet, forget_recordings
from imusynth.studies.folder import COHORT, StudyFolder, begin
from imusynth.studies.mix import MixStudy, counts_of_people, learning_curves
from imusynth.studies.pages.mix import write_mix_report
from imusynth.studies.pages.placement import write_placement_report
from imusynth.studies.placement import PlacementStudy, compare_sets, sweep
from imusynth.studies.positions import positions
from imusynth.studies.preparing import check_by, gather_data, known_sites, resolve, simulate
from imusynth.studies.runner import ConditionRunner
from imusynth.studies.settings import BEST, NONE, MixSettings, PlacementSettings
from imusynth_core.errors import InputError, unknown
from sensors.sites import Site


@noting_warnings()
def study_placement(
    settings: PlacementSettings, output: Path, *, workers: int | None = None, overwrite: bool = False
) -> PlacementStudy:
    """`imusynth.study_placement` on settings. It resumes if interrupted, and no result depends on `workers`."""
    settings, real = resolve(settings)
    if settings.sweep not in (BEST, NONE, *settings.sites):
        raise unknown("site to sweep", settings.sweep, (BEST, NONE, *settings.sites))
    if settings.subjects and settings.subjects < 4:
        raise InputError("A placement study holds synthetic people out, so it needs at least 4 subjects")
    check_by(settings, real, scores_synthetic=True)
    sites = known_sites(settings)
    if settings.sweep in sites:  # known beforehand, its positions are measured from the same simulation
        sites |= positions(settings.sweep, sites[settings.sweep])
    folder = begin(output, "placement", settings, overwrite=overwrite)

    def measured(wanted: Mapping[str, Site]) -> Path:
        in_cohort = wanted.keys() <= sites.keys()
        return folder.work / COHORT if in_cohort else simulate(settings, wanted, folder.work / "positions", workers)

    with _running(folder, sites, real, workers) as runner:
        study = compare_sets(runner, settings)
        if not settings.synthetic and settings.sweep != NONE:
            study = sweep(study, runner, settings.sweep, measured)
        folder.finish(study, partial(write_placement_report, study, folder))
    return study


@noting_warnings()
def study_mix(settings: MixSettings, output: Path, *, workers: int | None = None, overwrite: bool = False) -> MixStudy:
    """`imusynth.study_mix` on settings."""
    settings, real = resolve(settings)
    assert real is not None
    check_by(settings, real, scores_synthetic=False)
    settings = settings.model_copy(update={"real_people": counts_of_people(settings, real)})
    folder = begin(output, "mix", settings, overwrite=overwrite)
    with _running(folder, known_sites(settings), real, workers) as runner:
        study = learning_curves(runner, settings)
        folder.finish(study, partial(write_mix_report, study, folder))
    return study


@contextmanager
def _running(
    folder: StudyFolder, sites: Mapping[str, Site], real: TrialSet | None, workers: int | None
) -> Iterator[ConditionRunner]:
    synthetic = folder.settings.synthetic or simulate(folder.settings, sites, folder.work / COHORT, workers)
    try:
        data = gather_data(folder.settings, synthetic, real, hold_out=folder.kind == "placement")
        yield ConditionRunner(data, folder.work / "jobs", workers)
    finally:
        forget_recordings()
