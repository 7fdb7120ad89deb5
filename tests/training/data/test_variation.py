import numpy as np
import pytest

from training.data.augmentation import at_pace, at_varying_pace, in_own_style, swaying
from training.data.windows import Windowing

WINDOWING = Windowing(rate_hz=50, window_s=8, step_s=0.2)


def pitching():
    """Still, then over by a radian around the anchor, then still."""
    time_s = np.arange(400) / 50
    pitch, signal = (1 + np.tanh(4 * (time_s - 4))) / 2, np.zeros((400, 6), dtype=np.float32)
    signal[:, 0], signal[:, 1], signal[:, 5] = np.sin(pitch), np.cos(pitch), np.gradient(pitch, time_s)
    return np.tile(signal[:, None], (20, 1, 1, 1))


def test_twice_the_pace_takes_every_second_sample_around_the_anchor():
    windows = pitching()
    quick = at_pace(windows, np.full((20, 400), 2.0), 200)
    assert quick[:, 100:300] == pytest.approx(windows[:, ::2] * [1, 1, 1, 2, 2, 2], abs=1e-6)


@pytest.mark.parametrize(("vary", "amount"), [(at_varying_pace, 0.4), (swaying, 4)])
def test_the_gyroscope_still_agrees_with_the_accelerometer(vary, amount):
    varied = vary(pitching(), WINDOWING, amount, np.random.default_rng(0))[:, :, 0]
    pitch = np.arctan2(varied[..., 0], varied[..., 1])
    assert np.abs(varied - pitching()[:, :, 0]).max() > 0.05
    assert np.cumsum(varied[..., 5], axis=1) / 50 == pytest.approx(pitch - pitch[:, :1], abs=0.05)


@pytest.mark.parametrize(("vary", "amount"), [(at_varying_pace, 0.3), (swaying, 3)])
def test_an_accelerometer_alone_is_varied_alike(vary, amount):
    both, alone = (vary(pitching()[..., :n], WINDOWING, amount, np.random.default_rng(0)) for n in (6, 3))
    assert np.array_equal(both[..., :3], alone)


def test_another_style_keeps_posture_and_cadence_and_shifts_only_the_gyroscope():
    time_s = np.arange(400) / 50
    posture, wave = np.array([1, 9.7, 0, 0, 0, 0]), np.exp(-2j * np.pi * 2 * time_s)
    windows = np.tile((posture + wave.real[:, None])[:, None], (500, 1, 1, 1)).astype(np.float32)
    varied = in_own_style(windows, 50, np.random.default_rng(0))[:, :, 0]
    gains = np.einsum("wsc,s->wc", varied, wave) / 200
    assert varied.dtype == np.float32
    assert np.abs(varied.mean(axis=1) - posture).max() < 0.1  # half a degree
    assert np.abs(np.fft.rfft(varied - posture, axis=1)).argmax(axis=1) == pytest.approx(16)
    assert np.log(np.abs(gains)).std(axis=0) == pytest.approx([np.hypot(0.25, 0.14)] * 6, rel=0.1)
    assert np.angle(gains).std(axis=0) == pytest.approx(np.repeat([0, 2 * np.pi * 2 * 0.05], 3), abs=0.06)
