"""Whether something repeats at a heart's rate, where the network recognises no heart. The rhythm may be irregular."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from phonomark_algorithms._beats.folding import even_sample
from phonomark_algorithms._core.types import Signal, Track
from phonomark_algorithms._intervals.spans import Spans

_RATE_HZ = 50
_PATTERN, _SHORTEST_CYCLE = 35, 13
"""In frames: the length of a stretch that is sought elsewhere, and the least distance between its matches."""
_LONGEST_CYCLE_S = 1.8
_PIECE_S = 15.0
_PATTERNS_TRIED = 30
_BAND_GROUPS = (slice(None), slice(2), slice(2, None))
_MATCH_SLACK = 0.35
_STEADY_CHANGE = 0.08
_LEAST_LIKENESS = ((0.05, 0.59), (0.2, 0.84))
"""By how much the cycle changes from one to the next. Knocks and rustling are alike too, but keep no time."""


def repetition_bpm(levels: Track, spans: Spans) -> float | None:
    """Return how many times a minute a pattern returns in the longest of the spans, or None if none does."""
    start_s, end_s = spans[np.diff(spans).argmax()].tolist()
    count = max(round((end_s - start_s) / _PIECE_S), 1)
    pieces = np.array_split(
        levels.samples[:, round(start_s * levels.rate_hz) : round(end_s * levels.rate_hz)], count, axis=1
    )
    rates_bpm = [rate for at in even_sample(count, 5) if (rate := _piece_bpm(pieces[at], levels.rate_hz))]
    return sorted(rates_bpm)[len(rates_bpm) // 2] if rates_bpm else None


def _piece_bpm(levels_db: Signal, rate_hz: float) -> float | None:
    """Try some stretches as the pattern. The best steady one wins, or else the one that is found most often."""
    levels_db = np.maximum(levels_db, np.quantile(levels_db, 0.1, axis=1, keepdims=True))
    levels_db = ndimage.gaussian_filter1d(levels_db, 0.01 * rate_hz)[:, :: round(rate_hz / _RATE_HZ)]
    if levels_db.shape[1] < 3 * _PATTERN:
        return None
    offers = []
    for bands in _BAND_GROUPS:
        windows = sliding_window_view(levels_db[bands], _PATTERN, axis=1)
        windows = np.hstack(list(windows - windows.mean(axis=2, keepdims=True)))
        windows /= np.linalg.norm(windows, axis=1, keepdims=True) + 1e-3
        offers += [_offer(windows @ windows[place], place) for place in even_sample(len(windows), _PATTERNS_TRIED)]
    return max(filter(None, offers), default=(0, None))[1]


def _offer(likeness: Signal, own: int) -> tuple[float, float] | None:
    """Return a pattern's rank and its rate, if its matches are alike enough and fill the time."""
    tops = np.flatnonzero(likeness == ndimage.maximum_filter1d(likeness, 2 * _SHORTEST_CYCLE - 1))
    duration_s = len(likeness) / _RATE_HZ
    surely_matches = np.sort(likeness[tops])[-max(4, int(duration_s / 3)) :]
    tops = tops[likeness[tops] >= surely_matches[0] - _MATCH_SLACK]
    if len(cycles_s := np.diff(tops) / _RATE_HZ) < 3:
        return None
    usual_s = np.median(cycles_s)
    whole_s = cycles_s[(cycles_s > 0.55 * usual_s) & (cycles_s < 1.9 * usual_s)]
    if len(whole_s) < 3 or not _SHORTEST_CYCLE / _RATE_HZ < usual_s < _LONGEST_CYCLE_S:
        return None
    filled = min(whole_s.sum() / (0.9 * (duration_s - usual_s)), 1)
    change = np.quantile(np.abs(np.diff(cycles_s)), 0.6) / usual_s
    least = np.interp(change, *np.transpose(_LEAST_LIKENESS)) + 0.4 / len(whole_s)
    if (margin := filled * np.median(likeness[tops[tops != own]]) - least) < 0:
        return None
    return 1000 + margin if change < _STEADY_CHANGE else len(whole_s), float(60 / whole_s.mean())
