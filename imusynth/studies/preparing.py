"""From a study's settings to its data: choosing what was left open, and refusing what cannot work."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from imusynth.studies.data import StudyData, TrialSet, split
from imusynth.studies.settings import Kind, MixSettings, StudySettings
from imusynth_core.errors import InputError, unknown
from imusynth_core.progress import log
from sensors.dataset import MANIFEST, open_dataset
from sensors.device import load_device
from sensors.labels import synonyms
from sensors.measure import Realism
from sensors.sites import WALKER, Site, load_sites
from sensors.subjects import subgroups
from synth.cohort import DEFAULT_SUBJECTS, Cohort, Source, generate, recorded_motions
from synth.people import draw_person
from synth.simulation import simulated_actions
from training.channels import default_channels, usable
from training.data.fingerprints import require_distinct_people
from training.learners.network import check_options, is_network
from training.own_models import own_model
from training.task import Sites, Task, kind_of
from training.tasks import find_task
from training.tasks.activity.classes import chosen_classes, labels_of, require_classes

_USUAL_SITES = ("head", "chest", "waist", "thigh_r", "shank_r", "ankle_r", "wrist_r")
_USUAL_METRICS = {"fall": "balanced_accuracy", "activity": "time_f1"}
_PLACEMENT_SUBJECTS = 18
_REPEATS = 3  # where the seed matters most: for networks, and for training on a few people


def resolve(settings: Kind) -> tuple[Kind, TrialSet | None]:
    """The settings with the defaults filled in, and the real trials. All this precedes any long work."""
    settings, curves = settings.absolute(), isinstance(settings, MixSettings)
    sites = settings.sites or _default_sites(settings)
    real = _pool(settings.real, sites, "real", settings.real_actions, every_site=curves) if settings.real else None
    task = _task(settings, real)
    if real:
        kept = {recording.trial_id for recording in usable(real.recordings(), real.sites, task)}
        real = replace(real, trials=tuple(own for own in real.trials if own.trial_id in kept)).in_words_of(task.labels)
        require_distinct_people(real.recordings())
    own = own_model(settings.own or settings.model)
    task, model = (own.added_to(task), own.name) if own else (task, settings.model or task.default_model)
    check_options(recipe := task.recipe(model), settings.epochs, settings.mix)
    if strays := [label for label in settings.labels if label not in task.labels]:
        raise unknown(f"{task.name} label", strays[0], task.labels)
    labels = [label for label in task.labels if label != task.background]
    chosen = {
        "sites": sites,
        "model": model,
        "own": own,
        "classes": task.labels if task.adapt_to_labels else (),
        "channels": task.channels,
        "labels": settings.labels or tuple(one for one in labels if not real or one in real.labels) or tuple(labels),
        "metric": settings.metric or _USUAL_METRICS.get(task.name, "event_f1"),
        "repeats": settings.repeats or (_REPEATS if is_network(recipe) or curves else 1),
    }
    if not settings.synthetic:
        chosen["subjects"] = settings.subjects or (DEFAULT_SUBJECTS if curves else _PLACEMENT_SUBJECTS)
    settings = settings.model_copy(update=chosen)
    if real:
        _require_labels(real, settings, f"{real.path}: the real trials")
    return settings, real


def _task(settings: StudySettings, real: TrialSet | None) -> Task:
    """With the classes and channels that were asked for, or else those that the data allows."""
    task, classes = find_task(settings.task), settings.classes
    if task.adapt_to_labels:
        given = open_dataset(settings.synthetic).trials.values() if settings.synthetic else None
        synthetic = labels_of(given) if given is not None else set(classes or task.labels)
        shared = {*real.labels, *synonyms(real.labels, sorted(synthetic)).values()} & synthetic if real else set()
        classes = classes or chosen_classes(synthetic, shared)
        require_classes(classes, synthetic | set(synonyms(synthetic, classes).values()), set())
    channels = settings.channels or (default_channels(real.recordings(), real.sites) if real else "all")
    return find_task(settings.task, classes, channels)


def check_by(settings: StudySettings, real: TrialSet | None, *, scores_synthetic: bool) -> None:
    """Refuse a column that no scored person has, before the long work."""
    if not settings.by:
        return
    known = dict(real.subject_facts if real else {})
    if scores_synthetic and settings.synthetic:
        known |= open_dataset(settings.synthetic).subject_facts
    elif scores_synthetic:
        person = draw_person(settings.seed, 0, settings.population())
        known[person.name] = {column: fact for column, fact in person.facts.items() if fact != ""}
    subgroups(known, list(known), settings.by)


def sources(settings: StudySettings) -> list[Source]:
    """What the cohort performs, as for `generate`: the given motions and actions, or else the task's own."""
    if settings.motions and not settings.actions:
        return [*recorded_motions(settings.motions)]
    actions = simulated_actions(settings.actions, settings.task, settings.action_file, known_sites(settings).values())
    return [*recorded_motions(settings.motions), actions]


def cohort(settings: StudySettings, sites: Mapping[str, Site]) -> Cohort:
    realism, subjects = Realism(device=load_device(settings.device)), settings.subjects or DEFAULT_SUBJECTS
    return Cohort(sites, subjects, seed=settings.seed, realism=realism, population=settings.population())


def simulate(settings: StudySettings, sites: Mapping[str, Site], path: Path, workers: int | None) -> Path:
    """The cohort's dataset, unless an interrupted study has made it already."""
    if not (path / MANIFEST).exists():
        log.info("Making a cohort of %d people with %d sensors", settings.subjects, len(sites))
        generate(sources(settings), cohort(settings, sites), path, workers=workers)
    return path


def gather_data(settings: StudySettings, synthetic: Path, real: TrialSet | None, *, hold_out: bool) -> StudyData:
    pool = _pool(synthetic, settings.sites, "synthetic").in_words_of(find_task(settings.task, settings.classes).labels)
    if settings.subjects and settings.subjects > len(pool.subjects):
        raise InputError(f"{synthetic}: has {len(pool.subjects)} people, not {settings.subjects}")
    people = set(pool.subjects[: settings.subjects])
    if real and (both := people & set(real.subjects)):
        raise InputError(f"{min(both)!r} is among the real people and the synthetic ones, so could not be held out")
    trials = tuple(trial for trial in pool.trials if trial.subject in people)
    if real and (fitted_to := {person for trial in trials for person in trial.fitted_to} & set(real.subjects)):
        cause = f"was fitted to {', '.join(sorted(fitted_to))}, who could therefore not be held out"
        raise InputError(f"{synthetic}: {cause}. Study other real people than those given to --like.")
    training, held_out = (replace(pool, trials=own) for own in (split(trials) if hold_out else (trials, ())))
    _require_labels(training, settings, "The synthetic trials to train on")
    if hold_out:
        _require_labels(held_out, settings, "The held-out synthetic trials")
    return StudyData(settings, training, held_out, real)


def _default_sites(settings: StudySettings) -> Sites:
    """Those that every given dataset has."""
    if not (given := [open_dataset(path).sites for path in (settings.real, settings.synthetic) if path]):
        return (WALKER,) if settings.task == WALKER else _USUAL_SITES
    if not (shared := tuple(site for site in given[0] if site in given[-1])):
        raise InputError(f"{settings.real} and {settings.synthetic} have no site in common")
    return shared


def known_sites(settings: StudySettings) -> dict[str, Site]:
    """Where the study's sites are. A given dataset may have some that cannot be placed."""
    known = load_sites(None if settings.synthetic else settings.sites, settings.site_file)
    return {name: known[name] for name in settings.sites if name in known}


def _pool(path: Path, sites: Sites, kind: str, actions: Sequence[str] = (), *, every_site: bool = True) -> TrialSet:
    """Only trials with every site count, so that all sets of sites are scored on the same ones."""
    dataset = open_dataset(path)
    if strays := sorted(set(actions) - (known := {trial.action for trial in dataset.trials.values()})):
        raise InputError(f"{path}: {unknown('action', strays[0], known)}")
    sites = sites if every_site else tuple(site for site in sites if site in dataset.sites) or sites
    candidates = [trial for trial in dataset.trials.values() if trial.action in (actions or known)]
    if stray := next((trial for trial in candidates if kind_of(trial) != kind), None):
        raise InputError(f"{path}: given as {kind}, but the origin of trial {stray.trial_id!r} is {stray.origin}")
    complete = {recording.trial_id for recording in dataset.recordings(sites)}
    if not (trials := tuple(trial for trial in candidates if trial.trial_id in complete)):
        raise InputError(f"{path}: no trial has all of {', '.join(sites)}; choose fewer with --sites")
    if lacking := len(candidates) - len(trials):
        log.warning("%s: left out %d of %d trials that lack one of the sites", path, lacking, len(candidates))
    return TrialSet(path, sites, trials)


def _require_labels(pool: TrialSet, settings: StudySettings, source: str) -> None:
    for label in settings.labels:
        holding = [any(event.label == label for event in trial.events) for trial in pool.trials]
        if not any(holding):
            present = ", ".join(sorted(pool.labels)) or "none"
            raise InputError(f"{source} hold no {label!r} event; choose other data or labels. Theirs are: {present}.")
        if all(holding) and settings.metric == "balanced_accuracy":
            raise InputError(f"{source} all hold a {label!r}, so there is no balanced accuracy; try --metric event_f1")
