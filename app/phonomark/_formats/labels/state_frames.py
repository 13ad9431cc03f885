"""One heart state for each sample or frame, as Springer's code writes them: 1 S1, 2 systole, 3 S2, 4 diastole."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonomark._formats.channels.arrays import Block, StoredArray, in_memory
from phonomark._formats.channels.signal_names import names_states, own_name, squeezed
from phonomark._formats.disk.text import ContentError, shown
from phonomark._formats.labels.circor import state_rows
from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.export import Export
from phonomark._formats.labels.headings import TIMES, meaning
from phonomark._formats.labels.onsets import STATES, UNANNOTATED
from phonomark._formats.labels.options import LabelledAudio, UnclearContentError
from phonomark._formats.labels.state_onsets import matlab_bytes
from phonomark._formats.labels.tiers import chosen_tiers, distinct_name
from phonomark._formats.signals.stored import holds_states
from phonomark._formats.signals.text_signals import stated_rate_hz
from phonomark._formats.signals.time_column import named_unit_s, names_time
from phonomark._formats.tables.number_table import read_number_table
from phonomark._model.errors import PhonomarkError

_MOST_FRAMES = 60_000_000
_MOST_CHANGES = 250_000
_FEWEST_FRAMES = 30
_SAMPLE_NUMBER = re.compile(r"sample(index|idx|number|no|nr)|sample|index|idx")
_USUAL_RATES_HZ = (50, 100, 200, 250, 500, 1000, 2000, 4000, 8000)
_USUAL_SOUND_S = (0.03, 0.3)


class _Runs(NamedTuple):
    """Each run of equal states, by its first frame."""

    starts: NDArray[np.intp]
    states: NDArray[np.uint8]
    frames: int


def read_arrays(
    arrays: Mapping[str, StoredArray], rates_hz: list[float], target: LabelledAudio
) -> LabelCollector | None:
    """Read the vector of states among a file's arrays, or return None if there is none."""
    vectors = {name: array for name, array in arrays.items() if array.vector_count == 1 and _is_states(name, array)}
    if not vectors:
        return None
    runs = {name: _runs(array) for name, array in list(vectors.items())[:20]}
    sounds = {name: ["any"] * int(np.isin(each.states, (1, 3)).sum()) for name, each in runs.items()}
    chosen, warnings = chosen_tiers(sounds, target, are_raters=True)
    names = [name for name in runs if name in chosen and sounds[name]]
    if len(names) > 1:
        raise ContentError("only one list of states can be read at a time")
    collector = LabelCollector(target, is_unit_certain=True, warnings=warnings, annotated=())
    for each in (runs[name] for name in names):
        _check_order(each.states)
        bounds_s = _bounds_by_times_s(each, arrays, target)
        if bounds_s is None:
            bounds_s = np.append(each.starts, each.frames) / _frame_rate_hz(each, rates_hz, target, collector.warnings)
        _check_lengths(each.states, np.diff(bounds_s))
        if not np.isin((1, 3), each.states).all():
            collector.warnings.append(
                "The states lack S1 (1) or S2 (3). If 1 just means a sound, the labels are wrong."
            )
        for start_s, state in zip(bounds_s.tolist(), each.states.tolist(), strict=False):
            collector.add_onset(None, STATES[state], start_s)
        # A last frame may reach a little past the recording.
        collector.add_onset(None, UNANNOTATED, min(float(bounds_s[-1]), target.audio.duration_s))
    return collector


def read_column(text: str, target: LabelledAudio) -> LabelCollector | None:
    """Read a column of states, alone or beside times or samples. Return None if the text is another table."""
    try:
        table = read_number_table(text) if len(text) >= 2 * _FEWEST_FRAMES else None
    except ContentError:
        return None
    if not table or any(meaning(heading)[0] in TIMES for heading in table.headings):
        return None
    columns: dict[str, StoredArray] = {}
    for heading, column in zip(table.headings, table.columns, strict=True):
        is_wanted = names_time(heading) or _SAMPLE_NUMBER.fullmatch(squeezed(heading)) or names_states(heading)
        if is_wanted or (len(table.columns) <= 2 and not table.text_columns):
            is_bare_time = not heading and bool(np.all(column[1:] > column[:-1]) and np.any(np.round(column) != column))
            columns[distinct_name("time" if is_bare_time else heading, columns)] = in_memory(column)
    collector = read_arrays(columns, list(filter(None, [stated_rate_hz(table)])), target)
    if collector:
        collector.warnings += table.warnings
    return collector


def _bounds_by_times_s(runs: _Runs, arrays: Mapping[str, StoredArray], target: LabelledAudio) -> Block | None:
    """Return where each run starts and the last ends, if there is a time or a sample number for each state."""
    for name, array in ((own_name(name), array) for name, array in arrays.items() if array.size == runs.frames):
        is_sample = bool(_SAMPLE_NUMBER.fullmatch(squeezed(name)))
        if not is_sample and not names_time(name):
            continue
        times = array.values()
        if not (np.abs(times) < 1e15).all() or np.diff(times).min() < 0 or times[-1] == times[0]:
            raise ContentError(f"the times under {shown(name)} do not run forwards")
        is_count = bool(times[0] in (0, 1) and (np.diff(times) == 1).all())
        unit_s = (
            None if is_sample else named_unit_s(name) or (1.0 if times[-1] <= target.audio.duration_s + 1 else None)
        )
        if not unit_s and is_count and "sample" not in name.lower():
            continue  # Row numbers say nothing.
        if not unit_s and not is_sample and not target.options.rate_hz:
            raise UnclearContentError("rate", f"the unit of {shown(name)} is unclear; milliseconds count at 1000 Hz")
        times = times - (times[0] if is_count and not unit_s else 0)
        bounds = np.append(times[runs.starts], times[-1] + (times[-1] - times[0]) / (len(times) - 1))
        return bounds * unit_s if unit_s else bounds / (target.options.rate_hz or target.audio.rate_hz)
    return None


def _is_states(name: str, array: StoredArray) -> bool:
    if array.size < _FEWEST_FRAMES:
        return False
    if array.size > _MOST_FRAMES:
        if names_states(name):
            raise ContentError(f"it has more than the limit of {_MOST_FRAMES:,} states")
        return False
    head = np.nan_to_num(array.head(1_000_000))
    if names_states(name):
        # One value throughout is the recording's class, unless it is 0.
        changes = np.count_nonzero(np.diff(np.clip(head, -9, 9)))
        return bool(changes < len(head) / 3 and (changes or not head[0]))
    return holds_states(head) and bool(np.isin((1, 2, 3), head).all())


def _runs(array: StoredArray) -> _Runs:
    starts, states, done, last = [], [], 0, -1.0
    for block in map(np.nan_to_num, array.blocks()):
        if not (valid := np.isin(block, range(5))).all():
            at = int(valid.argmin())
            raise ContentError(f"state number {done + at + 1} is {block[at]:g}, but the states are 0 to 4")
        changes = np.flatnonzero(np.diff(block, prepend=last))
        starts.append(done + changes)
        states.append(block[changes].astype(np.uint8))
        done, last = done + len(block), block[-1]
        if sum(map(len, starts)) > _MOST_CHANGES:
            raise ContentError(f"its state changes more often than the limit of {_MOST_CHANGES:,} times")
    return _Runs(np.concatenate(starts), np.concatenate(states), done)


def _check_order(states: NDArray[np.uint8]) -> None:
    """Refuse states that are numbered in another way, which would give each sound the wrong name."""
    order = "".join(map(str, states.tolist()))
    if "4" not in order and order.count("0123") > 2 and order.count("0123") * 4 > 0.8 * len(order):
        raise ContentError("its states seem to run from 0 to 3; add 1, so that S1 is 1 and diastole is 4")
    gaps, in_place = order.count("2") + order.count("4"), sum(map(order.count, ("12", "23", "34", "41")))
    if in_place < gaps:
        raise ContentError("its states do not follow the order 1 (S1), 2 (systole), 3 (S2), 4 (diastole)")


def _check_lengths(states: NDArray[np.uint8], lengths_s: Block) -> None:
    """Refuse states that are numbered from another one than S1, which shows as sounds longer than the gaps."""
    if all(np.count_nonzero(states == state) > 2 for state in range(1, 5)):
        s1, systole, s2, diastole = (float(np.median(lengths_s[states == state])) for state in range(1, 5))
        if max(s1, s2) > max(systole, diastole, 0.25):
            raise ContentError(
                "its sounds are longer than its gaps, so 1 is not S1; number them 1 (S1) to 4 (diastole)"
            )


def _frame_rate_hz(runs: _Runs, stated_hz: list[float], target: LabelledAudio, warnings: list[str]) -> float:
    """Return the states' rate: the user's, one that makes them cover the recording, or one that fits a heart."""
    audio = target.audio
    if target.options.rate_hz:
        return target.options.rate_hz
    sound_frames = float(np.median(np.diff(runs.starts, append=runs.frames)[np.isin(runs.states, (1, 3))]))

    def covers(rate_hz: float) -> bool:
        return abs(runs.frames / rate_hz - audio.duration_s) <= max(2 / rate_hz, 0.05)

    def is_plausible(rate_hz: float) -> bool:
        is_within = runs.frames / rate_hz <= audio.duration_s + 0.05
        return (is_within or covers(rate_hz)) and _USUAL_SOUND_S[0] <= sound_frames / rate_hz <= _USUAL_SOUND_S[1]

    plausible_hz = list(filter(is_plausible, stated_hz))
    if found := [*filter(covers, stated_hz), *plausible_hz[: len(plausible_hz) == 1], *filter(covers, [audio.rate_hz])]:
        return found[0]
    if covering := [rate_hz for rate_hz in _USUAL_RATES_HZ if covers(rate_hz) and is_plausible(rate_hz)]:
        warnings.append(f"The states were read at {covering[0]} Hz, the rate at which they cover the recording.")
        return covering[0]
    if not stated_hz and is_plausible(audio.rate_hz):
        reach = f"{runs.frames / audio.rate_hz:g} s of the recording's {audio.duration_s:g} s"
        warnings.append(f"The states were read as one for each sample, and so cover the first {reach}.")
        return audio.rate_hz
    cause = f"it has {runs.frames:,} states for {audio.duration_s:g} s of sound, and gives no frame rate that fits"
    raise UnclearContentError("rate", cause)


def write_matlab(export: Export) -> bytes:
    """Write the column vector `states` and its rate `fs`."""
    return matlab_bytes({"states": frame_states(export), "fs": float(export.work.audio.rate_hz)})


def write_column(export: Export) -> bytes:
    """Write one state on each line, under the heading `state`."""
    states = frame_states(export)
    lines = np.full((len(states), 2), ord("\n"), np.uint8)
    lines[:, 0] = states + ord("0")
    return b"state\n" + lines.tobytes()


def frame_states(export: Export) -> NDArray[np.uint8]:
    """Return a state for each frame of the work's audio."""
    audio = export.work.audio
    if audio.frames > _MOST_FRAMES:
        raise PhonomarkError(f"{audio.frames:,} states are more than the limit of {_MOST_FRAMES:,}; use a lower rate")
    states, lost = np.zeros(audio.frames, np.uint8), 0
    for row in state_rows(export, "a list of states", "became state 0"):
        frames = states[round(row.start_s * audio.rate_hz) : round(row.end_s * audio.rate_hz)]
        frames[:] = row.state
        lost += row.state in (1, 3) and not len(frames)
    if lost:
        export.notes.append(f"Left out, because they are shorter than a frame: {lost} sounds.")
    return states
