"""What people call the sounds."""

import re
from functools import lru_cache

from phonomark._formats.channels.signal_names import squeezed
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
