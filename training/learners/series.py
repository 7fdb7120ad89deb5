"""Arithmetic on windows laid out as (channels, windows, samples), for writing features."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from imusynth_core.arrays import Floats, Ints
from training.data.windows import Windowing

Named = dict[str, Floats]  # by feature, a value for each window; or (values, windows) for a numbered row of features
Span = tuple[float, float]  # in seconds from the anchor
Spans = Callable[[float, float], Floats]  # a series, to be cut between two such times


def by_channel(windows: Floats) -> Floats:
    """One site's (windows, samples, channels) as (channels, windows, samples)."""
    return np.ascontiguousarray(windows.transpose(2, 0, 1))


def over(name: str, spans_s: Iterable[Span], feature: Callable[[float, float], Floats]) -> Named:
    """The same feature of several spans of time, each named after its span."""
    return {f"{name}_{start_s:g}_to_{end_s:g}s": feature(start_s, end_s) for start_s, end_s in spans_s}


def spans(series: Floats, windowing: Windowing) -> Spans:
    return lambda start_s, end_s: series[..., during(windowing, start_s, end_s)]


def means(name: str, series: Floats, windowing: Windowing, spans_s: Iterable[Span]) -> Named:
    return over(name, spans_s, lambda *span_s: series[..., during(windowing, *span_s)].mean(axis=-1))


def in_parts(series: Floats, count: int) -> Floats:
    """The mean of each of so many equal parts of (..., samples), as (parts, ...)."""
    length = series.shape[-1] // count
    return np.moveaxis(series[..., : length * count].reshape(*series.shape[:-1], count, length).mean(axis=-1), -1, 0)


def xyz(name: str, vectors: Floats) -> Named:
    return {f"{name}_{axis}": own for axis, own in zip("xyz", vectors, strict=True)}


def during(windowing: Windowing, start_s: float, end_s: float) -> slice:
    """The samples between two times, counted from the anchor."""
    return slice(*(max(0, windowing.before + round(at_s * windowing.rate_hz)) for at_s in (start_s, end_s)))


def spanning(windowing: Windowing, before_s: float, after_s: float) -> Windowing:
    """That of a window which reaches this far to either side of its anchor."""
    return windowing.model_copy(update={"window_s": before_s + after_s, "anchor": before_s / (before_s + after_s)})


def excerpts(values: Floats, starts: Ints, samples: int) -> Floats:
    """So many samples of each window, from a start of its own."""
    return sliding_window_view(values, samples, axis=-1)[..., np.arange(len(starts)), starts, :]


def smooth(values: Floats, windowing: Windowing, span_s: float) -> Floats:
    return uniform_filter1d(values, max(1, round(span_s * windowing.rate_hz)), axis=-1, mode="nearest")


def change(values: Floats) -> Floats:
    """From each sample to the next."""
    return np.diff(values, axis=-1, prepend=values[..., :1])


def norm(vectors: Floats) -> Floats:
    return np.sqrt((vectors * vectors).sum(axis=0))


def unit(vectors: Floats) -> Floats:
    return vectors / (norm(vectors) + 1e-6)
