"""Which beats are ectopic. The window sets the flag on a beat's S1; one that an import put on its S2 counts too."""

from collections.abc import Collection, Sequence

from phonomark._model.marking.marks import Mark
from phonomark_algorithms._core import Timed
from phonomark_algorithms._intervals import BeatTable

_LONGEST_BEAT_S = 1.5


def ectopic_s1_peaks_s(items: Sequence[Timed]) -> set[float]:
    """Return the peak of the S1 of each ectopic beat."""
    return {sounds[0].peak_s for sounds in _ectopic_beats(items) if sounds[0].label == "S1"}


def ectopic_count(items: Sequence[Timed]) -> int:
    """Count the ectopic beats, with those of which only the S2 is marked."""
    return len(_ectopic_beats(items))


def beats_holding(items: Sequence[Timed], chosen: Collection[Timed]) -> list[tuple[Timed, ...]]:
    """Return the S1 and S2 of each beat that holds a chosen item. An S2 without its S1 is a beat of its own."""
    table = BeatTable(items)
    beats: dict[tuple[Timed, ...], None] = {}
    for item in sorted(chosen, key=lambda item: item.peak_s):
        # An S4 announces the beat that follows it.
        beat = int(table.s1_s.searchsorted(item.peak_s, "right")) - (item.label != "S4")
        own = (table.item(table.s1[beat]), table.item(table.s2[beat])) if 0 <= beat < table.count else ()
        sounds = tuple(sound for sound in own if sound and sound.label in ("S1", "S2"))
        if item.label in ("S1", "S2") and item not in sounds:
            beats[item,] = None
        elif sounds and item.label != "unusable" and abs(item.peak_s - sounds[0].peak_s) <= _LONGEST_BEAT_S:
            beats[sounds] = None
    return list(beats)


def _ectopic_beats(items: Sequence[Timed]) -> list[tuple[Timed, ...]]:
    flagged = [item for item in items if isinstance(item, Mark) and item.ectopic]
    return beats_holding(items, flagged) if flagged else []
