import numpy as np
import pytest

from sensors.measure import measure
from sensors.sites import load_sites
from synth.actions.library import load_library
from synth.actions.perform import perform
from synth.people import draw_person

ACTION = """
[actions.mine]
mirror = "never"
steps = [
    {{ do = "move", pose = "{pose}", seat_m = 0.5 }},
    {{ do = "record" }},
    {{ do = "pedal", duration_s = 24, cadence_rpm = 75, ahead_deg = {ahead_deg}, label = "cycling" }},
    {{ do = "wait" }},
]
"""


@pytest.fixture(scope="module", params=[("on_saddle", 20), ("against_backrest", 80)], ids=["upright", "recumbent"])
def ride(request, tmp_path_factory):
    pose, ahead_deg = request.param
    (path := tmp_path_factory.mktemp("ride") / "mine.toml").write_text(ACTION.format(pose=pose, ahead_deg=ahead_deg))
    return perform("mine", draw_person(7, 0), library=load_library(path)), ahead_deg


def under_way(motion):
    return (motion.time_s > 2) & (motion.time_s < 22)


def path_m(motion, segment):
    return motion.poses().origins_m[under_way(motion), motion.body.segment_index[segment]]


def test_the_ankles_circle_one_axle_half_a_turn_apart(ride):
    motion, ahead_deg = ride
    right, left = (path_m(motion, foot)[:, :2] for foot in ("foot_r", "foot_l"))
    axle = (right + left) / 2
    assert np.ptp(axle, axis=0).max() < 0.015
    assert np.linalg.norm(right - axle, axis=1) == pytest.approx(0.17, abs=0.01)
    forward, up = (axle - path_m(motion, "pelvis")[:, :2]).mean(axis=0)
    assert np.degrees(np.arctan2(forward, -up)) == pytest.approx(ahead_deg, abs=3)
    turned = np.unwrap(np.arctan2(*(right - axle).T))  # forward over the top
    assert (turned[-1] - turned[0]) / (2 * np.pi) * 3 == pytest.approx(75, rel=0.06)


def test_a_thigh_swings_once_in_a_turn_and_the_hands_stay_on_their_grips(ride):
    motion, _ = ride
    recording = measure(motion, load_sites(["thigh_r"]))
    swing = recording.signals["thigh_r"][:, 5]
    peak_hz = np.fft.rfftfreq(len(swing), 1 / recording.rate_hz)[np.abs(np.fft.rfft(swing)).argmax()]
    assert peak_hz == pytest.approx(75 / 60, abs=0.1)
    hand_m = motion.poses().locate(motion.body.spheres)[under_way(motion), motion.body.spheres.names.index("hand_r")]
    hand, shoulder = (np.abs(np.fft.rfft(own, axis=0))[23:28] for own in (hand_m, path_m(motion, "upper_arm_r")))
    assert np.linalg.norm(hand) < 0.5 * np.linalg.norm(shoulder)


def test_a_rider_is_not_sitting_until_the_feet_are_down(ride):
    motion, _ = ride
    cycling, sitting = motion.events
    assert (cycling.label, sitting.label) == ("cycling", "sitting")
    assert sitting.start_s == pytest.approx(24, abs=0.1)
