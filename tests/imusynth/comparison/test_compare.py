"""Comparisons of made-up gaits whose differences are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import imusynth
from imusynth import Event, InputError, Recording
from imusynth.cli import app
from imusynth.comparison.labels import action_label
from sensors.dataset import write_dataset
from sensors.rhythm import stride_of

G = 9.80665


def gait(time_s, stride_s, sideways=1.0):
    turns = 2 * np.pi * time_s / stride_s
    waves = [np.sin(2 * turns + 1), 2 * np.sin(2 * turns), sideways * np.sin(turns)]
    return np.column_stack([*waves, 0.3 * np.cos(turns), 0.4 * np.sin(turns + 2), 0.2 * np.cos(2 * turns)])


def trials(origin, people=3, rate_hz=50, sideways=1.0, pitch_deg=0.0, stride_s=1.1, seconds=12):
    """Each person walks, runs, stands and is bumped; the action alone says which."""
    rng, time_s = np.random.default_rng(len(origin)), np.arange(seconds * rate_hz) / rate_hz
    gravity = G * np.array([np.sin(np.radians(pitch_deg)), np.cos(np.radians(pitch_deg)), 0, 0, 0, 0])
    for person in range(people):
        moves = {
            "walk": gait(time_s + rng.random(), stride_s, sideways),
            "run": 3 * gait(time_s + rng.random(), 0.7),
            "standing": 0,
            "bump": np.outer(np.exp(-(((time_s - rng.uniform(4, 8)) / 0.2) ** 2)), [8, 0, 0, 0, 0, 1]),
        }
        for action, move in moves.items():
            signal = gravity + move + rng.normal(0, 0.02, (len(time_s), 6))
            at_s = time_s[np.argmax(signal[:, 0])]
            events = (Event("bump", at_s - 0.9, at_s + 0.3),) if action == "bump" and origin != "real" else ()
            name = f"{origin}-{person}"
            yield Recording(f"{name}-{action}", name, origin, action, rate_hz, time_s, {"waist": signal}, events)


@pytest.fixture(scope="module")
def synthetic(tmp_path_factory):
    return write_dataset(trials("simulated"), tmp_path_factory.mktemp("synthetic"), {})


@pytest.fixture
def against(synthetic, tmp_path):
    def compare(real, output=None, **options):
        return imusynth.compare(synthetic, write_dataset(real, tmp_path / "real", {}), output, **options)

    return compare


def value(comparison, label, measure):
    return comparison.measures.set_index(["label", "measure"]).loc[label, measure]


@pytest.mark.parametrize("stride_s", [0.62, 1.07, 1.7])
def test_a_stride_is_told_from_a_step_and_from_two_strides(stride_s):
    assert stride_of(gait(np.arange(200) / 50, stride_s), 50) == pytest.approx((stride_s, 1), rel=0.02)


def test_like_data_at_another_rate_shows_no_difference(against):
    comparison = against(trials("real", rate_hz=128))
    assert comparison.measures.distance.abs().max() < 0.5
    assert comparison.scores.f1.min() == 1
    assert comparison.shapes.set_index("label").correlation.to_dict() == pytest.approx(
        {"walk": 1, "run": 1, "bump": 1}, abs=0.03
    )
    assert comparison.notes == []


def test_known_differences_are_measured_and_named(against):
    comparison = against(trials("real", sideways=3, pitch_deg=20, stride_s=1.0))
    sideways = value(comparison, "walk", "acc_z_rms")
    assert (sideways.synthetic, sideways.real) == pytest.approx(np.array([1, 3]) / np.sqrt(2), rel=0.04)
    assert value(comparison, "standing", "pitch").real == pytest.approx(20, abs=0.2)
    cadence = value(comparison, "walk", "cadence")
    assert (cadence.synthetic, cadence.real) == pytest.approx((120 / 1.1, 120), rel=0.01)
    assert "In “walk” at waist, the synthetic sideways acceleration (z, RMS) is too low" in str(comparison)
    assert "pitch is too low: 0° against a real 20°" in str(comparison)


def test_a_classifier_trained_on_synthetic_data_learns_nothing_from_the_real_labels(against):
    swap = {"walk": "run", "run": "walk"}
    comparison = against(replace(trial, action=swap.get(trial.action, trial.action)) for trial in trials("real"))
    f1 = comparison.scores.set_index(["trained_on", "label"]).f1
    assert (f1["synthetic only", "walk"], f1["real only", "walk"]) == (0, 1)
    assert "100% of real “walk” for “run”" in str(comparison)


def test_a_real_person_is_never_tested_on_their_own_training(against):
    first, second = ([t for t in trials("real", people=2) if t.subject.endswith(n)][:2] for n in "01")
    crossed = [replace(trial, action=other.action) for trial, other in zip(second, second[::-1], strict=True)]
    assert against(first + crossed).scores.query("trained_on == 'real only'").f1.max() == 0


def test_a_label_that_one_real_person_shows_is_pointed_out(against):
    comparison = against(t for t in trials("real") if t.action != "run" or t.subject == "real-0")
    assert "Only one real person shows run" in str(comparison)


def test_a_brief_action_that_neither_side_times_is_still_compared(tmp_path):
    ours = write_dataset((replace(t, events=()) for t in trials("simulated")), tmp_path / "s", {})
    comparison = imusynth.compare(ours, write_dataset(trials("real"), tmp_path / "r", {}), labels="bump")
    assert value(comparison, "bump", "peak_acc").real == pytest.approx(np.hypot(8, G), rel=0.01)


def test_people_to_whom_the_cohort_was_fitted_are_not_tested(tmp_path):
    fitted = write_dataset((replace(t, fitted_to=("real-0",)) for t in trials("simulated")), tmp_path / "s", {})
    mislabelled = (replace(t, action="run") if t.subject == "real-0" else t for t in trials("real"))
    comparison = imusynth.compare(fitted, write_dataset(mislabelled, tmp_path / "r", {}))
    assert comparison.scores.query("trained_on == 'synthetic only'").f1.min() == 1
    assert "shaped the synthetic data: real-0" in str(comparison)


def test_one_person_without_a_gyroscope_at_a_low_rate(against, tmp_path):
    blind = [1, 1, 1, np.nan, np.nan, np.nan]
    real = [replace(t, signals={"waist": t.signals["waist"] * blind}) for t in trials("real", 1, rate_hz=12)]
    comparison = against(real, tmp_path / "out")
    assert comparison.scores.groupby("trained_on").f1.min().to_dict() == {"synthetic only": 1}
    assert not comparison.measures.measure.str.startswith("gyr").any()
    assert all(words in str(comparison) for words in ("one real person", "real has no gyroscope at waist"))


def test_unlabelled_recordings_are_sorted_by_how_they_move(against, tmp_path):
    real = [replace(t, action="") for t in trials("real", pitch_deg=20, seconds=600, people=1)]
    comparison = against(real, tmp_path / "out")
    assert value(comparison, "still", "pitch").real == pytest.approx(20, abs=0.2)
    assert comparison.labels.set_index("label").real_clips["rhythmic movement"] == 240  # of 598
    assert comparison.scores.empty
    assert "share no label" in str(comparison)


def test_gaps_and_unreliable_spans_are_kept_out(against):
    real = list(trials("real"))
    real[0].signals["waist"][100:200] = np.nan
    real[4].signals["waist"][:] *= 50
    real[4] = replace(real[4], events=(Event("unreliable", 0, 12),))
    comparison = against(real, labels="walk,run")
    assert value(comparison, "walk", "acc_y_rms").real_spread < 0.05
    assert set(comparison.sides.real.clips.of("walk").subjects) == {"real-0", "real-2"}


@pytest.mark.parametrize(
    ("action", "label"),
    [("Walking", "walk"), ("jog_slowly", "run"), ("near_fall_slip", "near_fall"), ("walk_backward", "walk_backward")],
)
def test_an_action_is_matched_only_by_what_it_plainly_says(action, label):
    assert action_label(action) == label


def test_the_command_writes_a_page_and_tables_in_which_text_stays_text(synthetic, tmp_path):
    odd = [replace(t, action="=<b>x") if t.action == "run" else t for t in trials("real")]
    arguments = ["compare", str(synthetic.path), str(write_dataset(odd, tmp_path / "r", {}).path), "-o", str(tmp_path)]
    assert "macro-F1 of 1.00" in CliRunner().invoke(app, arguments).output
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Only the real side has: =&lt;b&gt;x." in page
    assert "Only the synthetic side has: run." in page
    assert "'=<b>x" in pd.read_csv(tmp_path / "labels.csv").label.tolist()
    assert "--overwrite" in str(CliRunner().invoke(app, arguments).exception)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: replace(t, signals={"head": t.signals["waist"]}), {}, "at waist and .* at head"),
        (lambda t: t, {"sites": "head"}, "no signals at head"),
        (lambda t: t, {"labels": "swim"}, "'swim'. Choose from: bump, run"),
        (lambda t: replace(t, time_s=t.time_s / 6, rate_hz=300), {"labels": "walk"}, "4 s without a gap"),
    ],
)
def test_what_cannot_be_compared_is_refused(against, change, options, message):
    with pytest.raises(InputError, match=message):
        against(map(change, trials("real")), **options)


@pytest.mark.parametrize("labelled", [True, False])
def test_a_sensor_worn_upside_down_is_named_by_compare_and_by_like(against, tmp_path, labelled):
    def worn(r):
        flip = [1, -1, -1] * 2 if r.subject == "real-1" else 1
        return replace(r, signals={"waist": r.signals["waist"] * flip}, action=r.action * labelled)

    named = "at waist is upside down on real-1:"
    comparison = against(map(worn, trials("real")))
    assert named in comparison.notes[0]
    assert [named in line for line in str(comparison).splitlines()].index(True) == 0
    with pytest.raises(InputError, match=named):
        imusynth.generate(actions="walk", sites="waist", like=tmp_path / "real", output=tmp_path / "cohort")
