"""Pedalling: the ankles go round a crank, half a turn apart, and the pelvis rocks on the saddle."""

import numpy as np

from imusynth_core.arrays import Floats
from reconstruction.body.kinematics import segment_poses
from synth.actions.legs import foot_pose, leg_length_m
from synth.actions.scene import ARMS, RESTLESS, Scene, columns
from synth.actions.schema import Pedal
from synth.actions.timeline import RATE_HZ, delayed, wander
from synth.actions.upright import (
    FEET,
    FOOT_HEADING,
    HEADING,
    HEEL_LIFT,
    PELVIS,
    PITCH,
    ROLL,
    TOE_LIFT,
    Upright,
    Y,
    ahead,
    coordinates_of,
)

_CRANK_M, _HALF_WIDTH_M = 0.17, 0.1
_LOWEST_AXLE_M = 0.35  # of the ankles' circle, above the floor
_STRAIGHTEST_KNEE_DEG = (25, 55)  # from a saddle set by the book to one that is far too low
_MOUNTING_S = 1.2
_EFFORT = 0.5  # against the restlessness of an ordinary movement
_ARMS = np.r_[ARMS]
_NUDGE = 1e-4
_ANKLING = 0.25  # radians by which the toes point further down as the pedal comes back up


def pedal(upright: Upright, step: Pedal) -> None:
    scene, timeline = upright.scene, upright.timeline
    duration_s = scene.draw(step.duration_s)
    share = _MOUNTING_S / duration_s
    aboard = (delayed(duration_s, 0, share) - delayed(duration_s, 1 - share, 1))[:, None]
    turns_hz = scene.draw(step.cadence_rpm) / 60 * (1 + 0.04 * wander(len(aboard), 1, 3.0, scene.rng))
    crank = 2 * np.pi * (np.cumsum(aboard * turns_hz) / RATE_HZ + scene.rng.random())  # forward from the top
    recline = np.radians(scene.draw(step.ahead_deg))
    knee = np.radians(scene.habit("saddle", _STRAIGHTEST_KNEE_DEG))
    axle_m = (leg_length_m(scene.body, knee) - _CRANK_M) * np.array([np.sin(recline), -np.cos(recline), 0])
    raised_m = max(0.0, scene.floor_m + _LOWEST_AXLE_M - axle_m[1] - timeline.goal[Y])
    timeline.add(Y, timeline.now_s, raised_m * aboard)
    axle_m[1] += raised_m
    for side, foot in enumerate(FEET):
        own = _on_pedal(upright, side, axle_m, crank + side * np.pi, recline)
        timeline.add(foot, timeline.now_s, aboard * (own - timeline.goal[foot]))
    channels, rocking = _rocking(scene, crank)
    timeline.add(channels, timeline.now_s, aboard * rocking)
    timeline.add(_ARMS, timeline.now_s, aboard * rocking @ _holding_on(upright, channels))
    timeline.add(RESTLESS, timeline.now_s, _EFFORT * aboard)
    timeline.now_s += duration_s


def _on_pedal(upright: Upright, side: int, axle_m: Floats, crank: Floats, recline: float) -> Floats:
    """The channels of a foot whose ankle circles the axle, which is given forward, up and right of the pelvis."""
    heading, rows = upright.heading(), np.zeros((len(crank), len(FEET[side])))
    toes_down = 0.6 - recline - _ANKLING * np.sin(crank + recline)
    rows[:, FOOT_HEADING], rows[:, HEEL_LIFT], rows[:, TOE_LIFT] = heading, toes_down.clip(0), -toes_down.clip(None, 0)
    circle_m = _CRANK_M * np.column_stack([np.sin(crank), np.cos(crank), 0 * crank])
    ankle_m = ahead(heading, (axle_m + circle_m + [0, 0, (1 - 2 * side) * _HALF_WIDTH_M]).T).T
    rows[:, :3] = upright.timeline.goal[PELVIS] + ankle_m - foot_pose(upright.scene.body, rows)[1]
    return rows


def _rocking(scene: Scene, crank: Floats) -> tuple[list[int], Floats]:
    """Sideways once in a turn, and up and forward at each push. Riders differ in how far, and in when."""
    sideways = [HEADING, ROLL, *columns("lumbar_rotation", "lumbar_bending")]
    sizes = np.array([0.03, 0.025, 0.02, 0.02, 0.008, 0.002]) * scene.rng.lognormal(0, 0.5, 6) * scene.person.vigour
    phases = np.outer(crank, [1, 1, 1, 1, 2, 2]) + scene.rng.uniform(0, 2 * np.pi, 6)
    return [*sideways, PITCH, Y], sizes * np.sin(phases)


def _holding_on(upright: Upright, rocked: list[int]) -> Floats:
    """For each rocked channel, the change of the arms' joints that keeps both hands on their grips."""
    body, channels = upright.scene.body, [*rocked, *_ARMS]
    nudged = np.tile(upright.timeline.goal, (1 + len(channels), 1))
    nudged[np.arange(1, len(nudged)), channels] += _NUDGE
    hands = [body.spheres.names.index(name) for name in ("hand_r", "hand_l")]
    hands_m = segment_poses(body, coordinates_of(body, nudged)).locate(body.spheres)[:, hands].reshape(len(nudged), -1)
    by_trunk, by_arms = np.split(hands_m[1:] - hands_m[0], [len(rocked)])
    return -by_trunk @ np.linalg.pinv(by_arms, rcond=0.1)  # a straight arm cannot give along its length
