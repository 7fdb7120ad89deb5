"""Recovering known settings from simulated stand-ins for real people."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import imusynth
from imusynth import InputError, Recording
from imusynth.like.device import measure_device
from sensors.dataset import write_dataset
from sensors.device import load_device
from sensors.sites import load_sites

G = 9.80665
SITES = load_sites(["waist", "shank_r", "chest", "wrist_r"])  # vigour shows in the chest and, most of all, the arm
TRUTH = f"""
subjects = []
pace = 1.25
vigour = 0.7
rate_hz = 80
[device]
bandwidth_hz = 50
accelerometer = {{ range = 16, bits = 16, noise_per_root_hz = 0.001 }}
gyroscope = {{ range = 2000, bits = 16, noise_per_root_hz = 0.06, bias = 3 }}
[sites.waist]
mounting = {{ usual_tilt_deg = 25, usual_roll_deg = -12, tilt_deg = 2, roll_deg = 2 }}
tissue = {{ frequency_hz = {SITES["waist"].tissue.frequency_hz / 2} }}
[sites.shank_r]
mounting = {{ usual_twist_deg = 35, twist_deg = 3, tilt_deg = 2 }}
"""


def generate(folder, like, **options):
    settings = {"actions": "walk", "sites": list(SITES), "subjects": 1, "workers": 1} | options
    return imusynth.generate(like=like, output=folder, **settings)


def written(folder, text):
    (folder / "edited.toml").write_text(text, encoding="utf-8")
    return folder / "edited.toml"


def fitted(cohort):
    return tomllib.loads((cohort.path / "like.toml").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def stand_ins(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stand-ins")
    made = generate(folder / "made", written(folder, TRUTH), actions="walk,walk+walk,stand_still", subjects=30, seed=7)
    return [replace(r, origin="real", subject=f'"{r.subject[-2:]}" é\\') for r in made]


@pytest.fixture(scope="module", params=["labelled", "unlabelled"])
def cohort(request, stand_ins, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    trials = stand_ins if request.param == "labelled" else [replace(r, action="", events=()) for r in stand_ins]
    return generate(folder / "cohort", write_dataset(trials, folder / "real", {}))


def test_pace_and_vigour_are_recovered(cohort):
    assert (fitted(cohort)["pace"], fitted(cohort)["vigour"]) == pytest.approx((1.25, 0.7), rel=0.15)


def test_mounting_is_recovered(cohort):
    waist, shank = (fitted(cohort)["sites"][site]["mounting"] for site in ("waist", "shank_r"))
    assert (waist["usual_tilt_deg"], waist["usual_roll_deg"]) == pytest.approx((25, -12), abs=3)
    assert shank["usual_twist_deg"] == pytest.approx(35, abs=4)
    assert waist["tilt_deg"] < SITES["waist"].mounting.tilt_deg / 2
    assert shank["twist_deg"] < SITES["shank_r"].mounting.twist_deg / 2


def test_a_loose_strap_is_told_from_a_usual_one(cohort):
    tissues = {site: fitted(cohort)["sites"][site]["tissue"] for site in SITES}
    ratios = {site: tissues[site]["frequency_hz"] / SITES[site].tissue.frequency_hz for site in SITES}
    assert ratios == pytest.approx({"waist": 0.5, "shank_r": 1, "chest": 1, "wrist_r": 1}, rel=0.3)


def test_what_no_setting_explains_becomes_the_shape_of_that_gait(stand_ins, tmp_path):
    def coupled(recording):
        """A waist that pitches as it bounces, in walking alone."""
        signal = recording.signals["waist"].copy()
        signal[:, 5] += 0.3 * (signal[:, 1] - signal[:, 1].mean()) * (recording.action != "stand_still")
        return replace(recording, signals={"waist": signal})

    def coupling(trials):
        return np.mean([np.corrcoef(own.signals["waist"][:, [1, 5]].T)[0, 1] for own in trials if own.action == "walk"])

    real = write_dataset(map(coupled, stand_ins[:24]), tmp_path / "real", {})
    options = {"sites": "waist", "subjects": 8, "actions": "walk,stand_still"}
    shaped = generate(tmp_path / "shaped", real, **options)
    text = (shaped.path / "like.toml").read_text(encoding="utf-8").partition("[sites.waist.gaits.walk]")[0]
    plain = generate(tmp_path / "plain", written(tmp_path, text), **options)
    missed = [abs(coupling(own) - coupling(real)) for own in (plain, shaped)]
    assert missed[0] > 0.3 and missed[1] < missed[0] / 2
    still = ([own.signals["waist"].mean(axis=0) for own in c if own.action == "stand_still"] for c in (shaped, plain))
    assert np.abs(np.subtract(*still)[:, :3]).max() < 0.5


@pytest.mark.parametrize("steady", [True, False])
def test_steady_hopping_is_fitted_as_a_gait_and_a_single_jump_is_not(tmp_path, steady):
    made = generate(tmp_path / "made", None, actions="hop_for_long" if steady else "jump", sites="waist", subjects=6)
    leaning = np.float32([2, 0, 0, 0, 0, 0])
    trials = [replace(r, origin="real", action="jump", events=()) for r in made]
    trials = [replace(r, signals={"waist": r.signals["waist"] + leaning}) for r in trials]
    walks = generate(tmp_path / "walks", None, sites="waist", subjects=6)
    real = write_dataset([*trials, *(replace(r, origin="real") for r in walks)], tmp_path / "real", {})
    gaits = fitted(generate(tmp_path / "fitted", real, sites="waist"))["sites"]["waist"]["gaits"]
    assert set(gaits) == ({"walk", "jump"} if steady else {"walk"})
    assert not steady or gaits["jump"]["lean_m_s2"][0] == pytest.approx(2, abs=0.7)


def test_the_device_is_recovered_and_used(cohort):
    device = fitted(cohort)["device"]
    assert device["accelerometer"]["noise_per_root_hz"] == pytest.approx(0.001, rel=0.05)
    assert device["gyroscope"]["noise_per_root_hz"] == pytest.approx(0.06, rel=0.05)
    assert device["gyroscope"]["bias"] == pytest.approx(3, rel=0.25)
    assert cohort.manifest["settings"]["realism"]["device"] == device
    assert next(iter(cohort)).rate_hz == 80


def test_the_people_are_named_in_the_manifest_and_in_every_recording(cohort, stand_ins):
    people = list(dict.fromkeys(recording.subject for recording in stand_ins))
    assert cohort.manifest["settings"]["like"]["subjects"] == people
    assert [recording.fitted_to for recording in cohort] == [tuple(people)]


def test_the_saved_file_gives_the_same_cohort(cohort, tmp_path):
    again = generate(tmp_path, cohort.path / "like.toml")
    pd.testing.assert_frame_equal(again.table("signals"), cohort.table("signals"))
    assert (fitted(again), again.trials) == (fitted(cohort), cohort.trials)


def resting(pitch_deg, people, site="waist", gyroscope=True):
    rng, pitch = np.random.default_rng(0), np.radians(pitch_deg)
    for name in map(str, range(people)):
        signal = [G * np.sin(pitch), G * np.cos(pitch), 0, *[0 if gyroscope else np.nan] * 3]
        signals = {site: signal + rng.normal(0, 0.01, (500, 6))}
        yield Recording(name, name, "real", "", 50, np.arange(500) / 50, signals)


def test_one_person_moves_the_usual_tilt_less_than_many(tmp_path):
    real = (write_dataset(resting(30, n, "walker", gyroscope=False), tmp_path / f"real{n}", {}) for n in (1, 20))
    one, many = (
        fitted(generate(own.path / "cohort", own, sites="walker", actions="walker_parked"))["sites"]["walker"]
        for own in real
    )
    assert 10 < one["mounting"]["usual_tilt_deg"] < 25
    assert many["mounting"]["usual_tilt_deg"] == pytest.approx(30, abs=1)
    assert many["mounting"]["tilt_deg"] < one["mounting"]["tilt_deg"]


def test_recordings_that_show_only_the_device_say_so(tmp_path):
    cohort = generate(tmp_path / "cohort", write_dataset(resting(90, 1), tmp_path / "lying", {}))
    assert fitted(cohort)["sites"]["waist"]["mounting"] == SITES["waist"].mounting.model_dump(exclude_none=True)
    assert "not fitted: no standing or walk" in (cohort.path / "like.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("peak_g", "clipped_g", "found"), [(6, 4, 4), (3.95, 16, None), (16.1, 99, None), (20, 99, 24)]
)
def test_the_range_is_where_samples_pile_up(peak_g, clipped_g, found):
    time_s = np.arange(2000) / 100
    signal = np.outer(G * np.clip(peak_g * np.sin(7 * time_s), -clipped_g, clipped_g), [0, 1, 0, 0, 0, 0])
    measured = measure_device([Recording("t", "p", "real", "", 100, time_s, {"waist": signal})], load_device())
    assert measured["accelerometer"].get("range") == found


def test_options_win_over_the_file_and_absent_keys_keep_the_sites_values(tmp_path):
    settings = generate(tmp_path / "c", written(tmp_path, TRUTH), rate=25, device="ngimu").manifest["settings"]
    assert (settings["rate_hz"], settings["realism"]["device"]) == (
        25,
        load_device("ngimu").model_dump(exclude_none=True),
    )
    assert settings["sites"]["shank_r"]["tissue"] == SITES["shank_r"].tissue.model_dump()
    assert settings["sites"]["waist"]["mounting"]["shift_m"] == SITES["waist"].mounting.shift_m


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("pace = 1", {}, "edited.toml: subjects"),
        ("subjects = []\npace = 9", {}, "edited.toml: pace"),
        ("subjects = []\n[sites.wiast]", {}, "edited.toml: Unknown site 'wiast'"),
        ("subjects = []", {"ideal": True}, "--ideal"),
    ],
)
def test_a_file_that_cannot_be_followed_is_refused(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        generate(tmp_path / "cohort", written(tmp_path, text), **options)


def test_an_edited_file_in_the_output_is_not_replaced_unasked(tmp_path):
    (tmp_path / "like.toml").write_text("subjects = ['mine']")
    with pytest.raises(InputError, match=r"like\.toml: .* would be lost"):
        generate(tmp_path, written(tmp_path, TRUTH))
