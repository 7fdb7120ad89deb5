"""Recordings on disk: a folder of parts, and a manifest that says when they are all there."""

import json
import re
import shutil
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from imusynth_core import limits
from imusynth_core.arguments import Names, as_names
from imusynth_core.errors import InputError, unknown
from imusynth_core.events import Event
from imusynth_core.notebook import html_table, listed
from imusynth_core.outputs import Occupants, claim, is_manifest, recognised
from imusynth_core.progress import log, progress
from imusynth_core.storage import (
    UNFINISHED,
    is_by_this_release,
    read_manifest,
    remove_drafts,
    staging,
    write_manifest,
)
from reconstruction.walker import WALKER
from sensors.labels import relabelled, synonyms, taken_as
from sensors.long_parts import piecewise_trials, read_extents
from sensors.parts import (
    SENSOR_TRUTH,
    TABLES,
    TRUTH_TABLES,
    on_one_time_base,
    read_names,
    read_rows,
    read_signals,
    read_truth,
    write_long_part,
    write_part,
)
from sensors.pieces import PiecewiseRecording
from sensors.pieces import TrialInfo as TrialInfo
from sensors.recording import ACC, Recording
from sensors.subjects import TABLE as SUBJECTS
from sensors.subjects import Subjects, read_subjects, write_subjects
from sensors.truth import INSTANTS, Truth
from sensors.windows import Windows, cut_windows, labelled_windows, movement_labels

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
MANIFEST = "dataset.json"
_ALL_TABLES = (*TABLES, SUBJECTS, *TRUTH_TABLES)
_WHOLE_TEST = "timed_up_and_go"
_BESIDE_THE_FRAME = ("user_", "impact")
_SAMPLES_PER_PART = 2_000_000
_OUR_PART = re.compile(r"part-\d{6,}\.parquet")

Trial = TypeVar("Trial", Recording, PiecewiseRecording)


@dataclass(frozen=True, repr=False)
class Dataset:
    """A complete dataset folder. Signals are read a part at a time, so its size does not matter."""

    path: Path
    manifest: Mapping[str, Any]

    @cached_property
    def trials(self) -> dict[str, TrialInfo]:
        labels, _ = self._events
        trials = [TrialInfo(**row, events=tuple(labels[row["trial_id"]])) for row in self._rows("trials")]
        for trial in trials:
            limits.RATE_HZ.check(trial.rate_hz, f"{self.path}, trial {trial.trial_id!r}")
        return {trial.trial_id: trial for trial in trials}

    @cached_property
    def sites(self) -> tuple[str, ...]:
        """Every site that some trial has."""
        return tuple(dict.fromkeys(site for part in self._parts("signals") for site in read_names(part, "site")))

    @property
    def subjects(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(trial.subject for trial in self.trials.values()))

    @cached_property
    def subject_facts(self) -> Subjects:
        """What is known of each person, by the columns of the `subjects` table."""
        known = read_subjects(self._parts(SUBJECTS))
        return {subject: known.get(subject, {}) for subject in self.subjects}

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels that say what people did."""
        return movement_labels(event for trial in self.trials.values() for event in trial.events)

    def table(
        self, name: Literal["trials", "signals", "events", "subjects", "truth_sensors", "truth_body"]
    ) -> "pd.DataFrame":
        """One of the tables, whole and with every column."""
        import pandas as pd

        if name not in _ALL_TABLES:
            raise unknown("table", name, _ALL_TABLES)
        if name in TRUTH_TABLES:
            self._require_truth([name])
        if name == SUBJECTS and not self._parts(SUBJECTS):
            return pd.DataFrame({"subject": self.subjects})
        return pd.read_parquet(self.path / name)

    def truth(self, trial_id: str) -> Truth:
        """What `generate --truth` stored of a trial. Its instants are in no recording's events."""
        self._require_truth()
        if trial_id not in self._truth_parts:
            raise InputError(f"{self.path}: {unknown('trial', trial_id, self._truth_parts)}")
        return read_truth(self._truth_parts[trial_id], trial_id, tuple(self._events[1][trial_id]))

    def windows(
        self,
        sites: Names | None = None,
        *,
        labels: Names | None = None,
        subjects: Names | None = None,
        channels: Literal["all", "acc"] = "all",
        rate: float = 50.0,
        window: float = 2.0,
        step: float = 1.0,
    ) -> Windows:
        """Windows of `window` seconds at `rate` Hz, `step` seconds apart, with their labels and people.

        A label claims a window that it half fills, or that holds half of one of its events; the one that fills most
        of it wins. Name `labels` to give two datasets the same classes. As in training, a window is left out if any
        of it is missing, unreliable or not worn.
        """
        where = as_names(sites) or self.sites
        wanted = as_names(labels) or _usual_classes(self.labels, where) or self.labels
        if channels not in ("all", "acc"):
            raise unknown("channels", channels, ("all", "acc"))
        if names := synonyms(self.labels, wanted):
            log.info("%s: %s", self.path, taken_as(names))
        if absent := [label for label in wanted if label not in (*self.labels, *names.values())]:
            log.warning("%s: no event is labelled %s; it has %s", self.path, " or ".join(absent), listed(self.labels))
        columns = ACC if channels == "acc" else slice(None)
        recordings = (relabelled(recording, names) for recording in self.select(where, as_names(subjects)))
        return labelled_windows(cut_windows(recordings, where, rate, window, step, columns), where, wanted, rate)

    def select(self, sites: Sequence[str] = (), subjects: Sequence[str] = ()) -> Iterator[Recording]:
        """As `recordings`, but an unknown person is an error and trials that lack a site are reported."""
        if strangers := [subject for subject in subjects if subject not in self.subjects]:
            raise InputError(f"{self.path}: {unknown('subject', strangers[0], self.subjects)}")
        expected = sum(not subjects or trial.subject in subjects for trial in self.trials.values())
        yield from self._counted(self.recordings(sites, subjects or None), expected, sites)

    def recordings(
        self, sites: Sequence[str] | None = None, subjects: Collection[str] | None = None
    ) -> Iterator[Recording]:
        """Yield the trials that have all of `sites`, with those sites alone."""
        self._require(sites or ())
        unread = dict(self.trials)
        for part in self._parts("signals"):
            for trial_id, blocks in read_signals(part, sites).items():
                trial = _claim(unread, trial_id, part)
                if (subjects is None or trial.subject in subjects) and len(blocks) >= len(set(sites or ())):
                    time_s, signals = on_one_time_base({site: blocks[site] for site in sites or blocks})
                    yield Recording(**vars(trial), time_s=time_s, signals=signals)

    def piecewise(self, sites: Sequence[str] = ()) -> Iterator[PiecewiseRecording]:
        """As `select`, but no long trial is ever held whole."""
        self._require(sites)
        return self._counted(self._piecewise(sites), len(self.trials), sites)

    def __iter__(self) -> Iterator[Recording]:
        return self.recordings()

    def __repr__(self) -> str:
        contents = f"{len(self.trials)} trials of {len(self.subjects)} people at {listed(self.sites)}"
        return f"Dataset({str(self.path)!r}: {contents})"

    def _repr_html_(self) -> str:
        trials = self.trials.values()
        counted: dict[str, Counter[str]] = {
            "Origins": Counter(trial.origin for trial in trials),
            "Actions": Counter(trial.action for trial in trials if trial.action),
            "Events": Counter(event.label for trial in trials for event in trial.events),
        }
        rows = [
            ("Trials", f"{len(trials)}, of {len(self.subjects)} people"),
            ("Sites", listed(self.sites)),
            ("Rates", listed(f"{rate_hz:g} Hz" for rate_hz in sorted({trial.rate_hz for trial in trials}))),
            *((kind, listed(f"{name} ({n})" for name, n in own.most_common())) for kind, own in counted.items()),
        ]
        return html_table(f"Dataset {self.path}", rows)

    @cached_property
    def _events(self) -> tuple[dict[str, list[Event]], dict[str, list[Event]]]:
        """By trial: the labels, and the instants that came with the truth."""
        labels, instants = defaultdict[str, list[Event]](list), defaultdict[str, list[Event]](list)
        of_truth = INSTANTS if self._parts(SENSOR_TRUTH) or self.manifest.get("settings", {}).get("truth") else ()
        for row in self._rows("events"):
            if row["start_s"] > row["end_s"]:
                raise InputError(f"{self.path}: an event of trial {row['trial_id']!r} ends before it starts")
            is_truth = row["label"] in of_truth and row["start_s"] == row["end_s"]
            (instants if is_truth else labels)[row.pop("trial_id")].append(Event(**row))
        return labels, instants

    @cached_property
    def _truth_parts(self) -> dict[str, Path]:
        return {trial_id: part for part in self._parts(SENSOR_TRUTH) for trial_id in read_names(part, "trial_id")}

    def _require_truth(self, tables: Sequence[str] = TRUTH_TABLES) -> None:
        if not all(map(self._parts, tables)):
            raise InputError(f"{self.path}: holds no truth; `generate --truth` stores it")

    def _require(self, sites: Sequence[str]) -> None:
        if absent := [site for site in sites if site not in self.sites]:
            raise InputError(f"{self.path}: no signals at {', '.join(absent)}; it has {', '.join(self.sites)}")

    def _counted(self, recordings: Iterable[Trial], expected: int, sites: Sequence[str]) -> Iterator[Trial]:
        lacking = expected
        for recording in progress(recordings, "Recordings", expected):
            lacking -= 1
            yield recording
        if lacking:
            log.warning("%s: left out %d of %d trials that lack %s", self.path, lacking, expected, " or ".join(sites))

    def _piecewise(self, sites: Sequence[str]) -> Iterator[PiecewiseRecording]:
        unread = dict(self.trials)
        for part in self._parts("signals"):
            found = [(_claim(unread, trial_id, part), own) for trial_id, own in read_extents(part).items()]
            whole = [(trial, {s: own[s] for s in sites or own}) for trial, own in found if own.keys() >= set(sites)]
            yield from piecewise_trials(part, whole)

    def _parts(self, table: str) -> list[Path]:
        return sorted((self.path / table).glob("[!.]*.parquet"))

    def _rows(self, table: str) -> Iterator[dict[str, Any]]:
        return (row for part in self._parts(table) for row in read_rows(part, table))


def _usual_classes(labels: Iterable[str], sites: Sequence[str]) -> tuple[str, ...]:
    """A whole test would claim all the windows of its phases, and what a walker's user does those of the frame."""
    aside = _BESIDE_THE_FRAME if WALKER in sites else ()
    return tuple(label for label in labels if label != _WHOLE_TEST and not label.startswith(aside))


def _claim(unread: dict[str, TrialInfo], trial_id: str, part: Path) -> TrialInfo:
    if trial_id not in unread:
        raise InputError(f"{part}: trial {trial_id!r} is not in trials/, or is split over several parts")
    return unread.pop(trial_id)


def open_dataset(path: Path) -> Dataset:
    if (path / UNFINISHED).exists():
        raise InputError(f"{path}: this dataset is unfinished; repeat the command that was writing it")
    dataset = Dataset(path, read_manifest(path / MANIFEST, FORMAT_VERSION))
    tables = (*TABLES, *(table for table in TRUTH_TABLES if any((path / table).glob("*.parquet"))))
    names = {table: {part.name for part in (path / table).glob("[!.]*.parquet")} for table in tables}
    ours = {name for own in names.values() for name in own if _OUR_PART.fullmatch(name)}
    # A table with other names has been rewritten elsewhere, as when its labels are replaced.
    if lost := [f"{table}/{name}" for table, own in names.items() if own <= ours for name in ours - own]:
        raise InputError(f"{path}: incomplete; {min(lost)} is missing")
    return dataset


def write_dataset(
    recordings: Iterable[Recording], path: Path, settings: Mapping[str, Any], *, overwrite: bool = False
) -> Dataset:
    """Store recordings, with the `settings` that made them, holding only one part in memory.

    An earlier dataset is replaced only once the last recording has come.
    """
    return write_trials(recordings, path, settings, overwrite=overwrite)


def write_trials(
    recordings: Iterable[Recording | PiecewiseRecording],
    path: Path,
    settings: Mapping[str, Any],
    *,
    overwrite: bool = False,
    account: Callable[[], Mapping[str, Any]] = dict,
    instead: Callable[[], Path | None] = lambda: None,
    describe: Callable[[Sequence[str]], Subjects] = lambda _: {},
) -> Dataset:
    """The same for recordings of any length.

    Once all have come, `account` says what the manifest is to add, and `instead` may name another folder for them.
    `describe` says what is known of their people.
    """
    _claim_dataset(path, settings, overwrite=overwrite)
    with staging(path) as draft:
        for index, part in enumerate(_in_parts(recordings)):
            if isinstance(part, list):
                write_part(part, draft, index)
            else:
                pieces = progress(part.pieces(), f"Writing {part.info.trial_id}", part.piece_count)
                write_long_part(part.info, pieces, draft, index)
        write_subjects(draft, describe)
        path = instead() or path
        begin_dataset(path, settings, overwrite=True)  # an iterable cannot be resumed part-way
        move_dataset(draft, path)
    write_manifest(path / UNFINISHED, FORMAT_VERSION, {"seed": settings.get("seed"), "settings": settings, **account()})
    return finish_dataset(path)


def begin_dataset(path: Path, settings: Mapping[str, Any], *, overwrite: bool = False) -> None:
    """Prepare `path` for parts. Those left by an interrupted run with the same settings are kept."""
    _claim_dataset(path, settings, overwrite=overwrite)
    if overwrite or not _was_begun(path, settings):
        # The marker comes first, so that whatever a kill leaves is known to be ours.
        write_manifest(path / UNFINISHED, FORMAT_VERSION, {})
        remove_dataset(path)
        write_manifest(path / UNFINISHED, FORMAT_VERSION, {"seed": settings.get("seed"), "settings": settings})


def finish_dataset(path: Path) -> Dataset:
    remove_drafts(path)
    (path / UNFINISHED).replace(path / MANIFEST)
    return open_dataset(path)


def _was_begun(path: Path, settings: Mapping[str, Any]) -> bool:
    """Whether a run with these settings stopped here. That of another release may have made other data."""
    marker = read_manifest(path / UNFINISHED, FORMAT_VERSION) if (path / UNFINISHED).exists() else {}
    return marker.get("settings") == json.loads(json.dumps(settings)) and is_by_this_release(marker)


def dataset_files(path: Path) -> Occupants:
    """What a dataset written to `path` would replace. Any other file in a table would be read as a part of it."""
    found = recognised(path / MANIFEST, is_manifest) | recognised(path / UNFINISHED, is_manifest)
    is_dataset = any(found.values())
    for table in (path / name for name in _ALL_TABLES):
        if table.is_symlink() or table.is_file():
            found[table] = False
        else:
            found |= {part: is_dataset and bool(_OUR_PART.fullmatch(part.name)) for part in table.glob("[!.]*")}
    return found


def remove_dataset(path: Path) -> None:
    """Delete its own files, the manifest first."""
    for file, is_ours in dataset_files(path).items():
        if is_ours and file.name != UNFINISHED:
            file.unlink()


def move_dataset(source: Path, path: Path) -> None:
    """The manifest goes last."""
    for file in reversed(dataset_files(source)):
        (path / file.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(file, path / file.relative_to(source))


def _claim_dataset(path: Path, settings: Mapping[str, Any], *, overwrite: bool) -> None:
    occupants = dataset_files(path)
    is_stopped = path / UNFINISHED in occupants
    claim(path, occupants, overwrite=overwrite or is_stopped)
    if is_stopped and len(occupants) > 1 and not overwrite and not _was_begun(path, settings):
        raise InputError(f"{path}: another command stopped here; repeat it, choose another folder or pass --overwrite")


def _in_parts(recordings: Iterable[Recording | PiecewiseRecording]) -> Iterator[list[Recording] | PiecewiseRecording]:
    """Short trials share a part. There is always one, even without trials."""
    part: list[Recording] = []
    seen: set[str] = set()
    samples = 0
    for recording in recordings:
        trial_id = recording.trial_id if isinstance(recording, Recording) else recording.info.trial_id
        if trial_id in seen:
            raise InputError(f"Two trials are named {trial_id!r}; rename one of their files")
        seen.add(trial_id)
        is_long = isinstance(recording, PiecewiseRecording) and recording.piece_count > 1
        if part and (is_long or samples >= _SAMPLES_PER_PART):
            yield part
            part, samples = [], 0
        if isinstance(recording, PiecewiseRecording) and is_long:
            yield recording
        else:
            part.append(recording if isinstance(recording, Recording) else recording.whole())
            samples += len(part[-1].time_s) * len(part[-1].signals)
    if part or not seen:
        yield part
