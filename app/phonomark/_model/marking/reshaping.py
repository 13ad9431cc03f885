"""Ways to make a mark, or a changed mark from an old one. The overlap rule is applied afterwards."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Literal, TypeVar, get_args

import numpy as np

from phonomark._model.marking.marks import Mark, as_set_by_hand
from phonomark._model.marking.vocabulary import is_span
from phonomark._model.recording import Recording
from phonomark_algorithms import Track
from phonomark_algorithms._beats import crests_s
from phonomark_algorithms._core import SOUND_LABELS, Label, Timed, extent_s
from phonomark_algorithms._intervals import S2_PARTS
from phonomark_algorithms._signal import same_vibration_s

Handle = Literal["start", "peak", "end"]
OTHER_SOUND: dict[Label, Label] = {"S1": "S2", "S2": "S1"}
NUDGES: dict[str, tuple[Handle, int]] = {
    f"{name}_{side}": (handle, direction)
    for name, handle in zip(("start", "nudge", "end"), get_args(Handle), strict=True)
    for side, direction in (("left", -1), ("right", 1))
}
"""The commands that move a handle, with their direction."""
SNAP_REACH_S = 0.04
_SPLIT_REACH_S = 0.008
"""A2 and P2 lie so close that a wider reach would put both on the louder one."""
_EXAMPLES = 24
_Item = TypeVar("_Item", bound=Timed)


def span(label: Label, one_end_s: float, other_end_s: float) -> Mark:
    """Return a mark between two times, given in either order, with its peak in the middle."""
    start_s, end_s = sorted((one_end_s, other_end_s))
    return Mark(label, (start_s + end_s) / 2, start_s, end_s)


def local_peak_s(recording: Recording, time_s: float, reach_s: float = SNAP_REACH_S) -> float:
    """Return the time of the largest swing near `time_s`, whatever the baseline does."""
    found_s = crests_s(Track(recording.samples, recording.rate_hz), np.array([time_s]), reach_s)
    return float(found_s[0].clip(0, recording.duration_s))


def snapped_s(recording: Recording, label: Label, time_s: float, *examples: Sequence[Timed]) -> float:
    """Return where a sound near `time_s` should peak: on the vibration that its label has in the beats nearby.

    Each group of `examples` is tried in turn. A sound that is unlike all of them gets its own largest swing.
    """
    if label in ("A2", "P2"):
        return local_peak_s(recording, time_s, _SPLIT_REACH_S)
    for items in examples if label in OTHER_SOUND else ():
        if peaks_s := [item.peak_s for item in items if item.label == label]:
            nearest_s = np.array(sorted(peaks_s, key=lambda peak_s: abs(peak_s - time_s))[:_EXAMPLES])
            found_s = same_vibration_s(Track(recording.samples, recording.rate_hz), label, time_s, nearest_s)
            if found_s is not None and 0 <= found_s <= recording.duration_s:
                return found_s
    return local_peak_s(recording, time_s)


def handle_s(mark: Timed, handle: Handle) -> float:
    """Return the time of a handle. The peak stands in for a missing edge."""
    start_s, end_s = extent_s(mark)
    return {"start": start_s, "peak": mark.peak_s, "end": end_s}[handle]


def dragged(mark: Mark, handle: Handle, time_s: float) -> Mark:
    """Return the mark with one handle at `time_s`."""
    if handle == "peak":
        return as_set_by_hand(_with_peak(mark, time_s))
    start_s, end_s = extent_s(mark)
    if not is_span(mark):
        start_s, end_s = (min(time_s, mark.peak_s), end_s) if handle == "start" else (start_s, max(time_s, mark.peak_s))
        return as_set_by_hand(replace(mark, start_s=start_s, end_s=end_s))
    start_s, end_s = sorted((time_s, end_s if handle == "start" else start_s))
    peak_s = mark.peak_s if start_s < mark.peak_s < end_s else (start_s + end_s) / 2
    return as_set_by_hand(replace(mark, start_s=start_s, peak_s=peak_s, end_s=end_s))


def shifted(mark: Mark, shift_s: float) -> Mark:
    """Return the mark with its peak and edges `shift_s` later."""
    start_s, end_s = (None if time_s is None else time_s + shift_s for time_s in (mark.start_s, mark.end_s))
    return replace(mark, start_s=start_s, peak_s=mark.peak_s + shift_s, end_s=end_s)


def items_to_relabel(selected: Collection[_Item], label: Label, *, label_is_span: bool) -> list[_Item]:
    """Return the selected items that should get this label. If there are none, the key only chooses the label.

    A sound never becomes a span, nor a span a sound. A selected S2 stays when A2 or P2 is chosen, since those go inside
    it. Other further labels rename a selection only if it has one label throughout, so never a whole run of beats.
    """
    alike = [item for item in selected if is_span(item) == label_is_span]
    numbered = [item for item in alike if item.label in SOUND_LABELS]
    if label in SOUND_LABELS and numbered:
        return numbered
    if label in S2_PARTS and numbered:
        return []
    return alike if len({item.label for item in alike}) == 1 else []


def relabelled(mark: Mark, label: Label) -> Mark:
    """Return the mark with another label. Only an S1 or an S2 can flag its beat as ectopic."""
    if label == mark.label:
        return mark
    return as_set_by_hand(replace(mark, label=label, ectopic=mark.ectopic and label in OTHER_SOUND))


def swapped(mark: Mark) -> Mark:
    """Turn S1 into S2 and S2 into S1."""
    return relabelled(mark, OTHER_SOUND.get(mark.label, mark.label))


def _with_peak(mark: Mark, peak_s: float) -> Mark:
    """Move the peak. Between a sound's edges it moves alone; beyond them, and in a span, the edges come along."""
    start_s, end_s = extent_s(mark)
    if not is_span(mark) and start_s <= peak_s <= end_s:
        return replace(mark, peak_s=peak_s)
    return replace(shifted(mark, peak_s - mark.peak_s), peak_s=peak_s)
