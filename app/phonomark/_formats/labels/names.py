"""What people call the sounds, and how a label file names its recording."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from pathlib import PureWindowsPath

from phonomark._formats.audio import RECORDING_SUFFIXES
from phonomark._formats.channels.signal_names import squeezed
from phonomark._formats.disk.text import ContentError, shown
from phonomark_algorithms._core import LABELS, Label


@lru_cache(maxsize=1000)
def label_of(text: str) -> Label | None:
    """Return the built-in label that a text names, in any of its usual spellings."""
    key = squeezed(text)
    if re.fullmatch(f"({LABELS['S1'].spellings}|{LABELS['S2'].spellings})", plain := key.replace("ectopic", "")):
        key = plain
    return next((label for label, facts in LABELS.items() if re.fullmatch(facts.spellings, key)), None)


def says_ectopic(text: str) -> bool:
    """Tell whether a text flags its sound as ectopic, as in `S1 (ectopic)`."""
    return "ectopic" in text.casefold()


def entries_for(audio_name: str, names: Iterable[str]) -> set[str]:
    """Pick the entries that mean this recording, in a file that covers many."""
    entries = {name: _stem(name) for name in names if name}
    stem = _stem(audio_name)
    found = {name for name, key in entries.items() if key == stem}
    found = found or {name for name, key in entries.items() if _without_class(key) == _without_class(stem)}
    if not found:
        raise ContentError(f"none of the {len(entries)} recordings that it lists is {shown(audio_name)}")
    if len({PureWindowsPath(name.casefold()) for name in found}) > 1:
        raise ContentError(f"both {' and '.join(map(shown, sorted(found)[:2]))} could be this recording; remove one")
    return found


def _stem(name: str) -> str:
    path = PureWindowsPath(unicodedata.normalize("NFC", name).casefold())
    return path.stem if path.suffix in RECORDING_SUFFIXES else path.name


def _without_class(stem: str) -> str:
    """Drop the class prefix that PASCAL's audio files often have, and its timing files lack."""
    return re.sub(r"^normal_+", "", stem)
