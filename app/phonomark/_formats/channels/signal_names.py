"""What the names of signals, columns and variables mean."""

import re
import unicodedata

_SOUND = re.compile(r"pcg|phono|sound|steth|audio|(?<![a-z])mic(rophone)?(?![a-z])", re.IGNORECASE)
_ECG = re.compile(r"ecg|ekg|electrocardio", re.IGNORECASE)
_LEAD = re.compile(r"(lead ?)?(ml)?(i{1,3}|av[rlf]|v[1-6])", re.IGNORECASE)
_DERIVED = re.compile(r"env|mask|energy|power|noise|label|level|(?<![a-z])(id|idx|index)(?![a-z])", re.IGNORECASE)
_RATE = re.compile(
    r"fs|sr|sfreq|srate|fsamp(le)?|(sampl(e|ing)|frame)?rate|sampl(e|ing)freq(uency)?|samplespersec(ond)?|sps"
)
_STATES = re.compile(r"(assigned|pcg|heart|true|predicted)?(states?|labels?)|qt|segmentation|annotations?")


def squeezed(text: str) -> str:
    """Reduce a name to its lower-case letters and digits: `S 1`, `s_1` and `S₁` all become `s1`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def own_name(name: str) -> str:
    """Return a MATLAB field's name without the structs around it."""
    return re.sub(r"^(\w+(\{\d+\})*\.)+(?=[A-Za-z]\w*(\{\d+\})*$)", "", name)


def names_sound(name: str) -> bool:
    """Tell whether a signal's name says that it is sound. `ECGPCG` and `sound_envelope` do not."""
    part = _telling_part(name)
    return bool(_SOUND.search(part)) and not _ECG.search(part) and not names_derived(name)


def names_derived(name: str) -> bool:
    """Tell whether a name is that of something computed from a signal, such as its envelope or a mask."""
    return bool(_DERIVED.search(own_name(name)))


def names_ecg(name: str, *, leads: bool = False) -> bool:
    """Tell whether a signal's name says that it is an ECG.

    A lead's name counts only with `leads`, for clinical formats. Elsewhere `V1` is as likely a voltage or R's column.
    """
    part = _telling_part(name)
    return bool(_ECG.search(part) or (leads and _LEAD.fullmatch(name))) and not _SOUND.search(part)


def _telling_part(name: str) -> str:
    """Return the innermost part of a MATLAB name that speaks of sound or ECG: `pcg` in `pcg.data`."""
    parts = [name] if own_name(name) == name else name.split(".")
    return next((part for part in reversed(parts) if _SOUND.search(part) or _ECG.search(part)), "")


def names_rate(name: str) -> bool:
    """Tell whether a variable or heading is a sample rate, such as `Fs`, `ecg_fs` or `Sampling rate (Hz)`."""
    return bool(_RATE.fullmatch(re.sub(r"pcg|ecg|audio|sound|signal|features?|states?|labels?|hz$", "", _key(name))))


def names_states(name: str) -> bool:
    """Tell whether a column or variable is named for the state of each sample."""
    return bool(_STATES.fullmatch(_key(name)))


def _key(name: str) -> str:
    return squeezed(own_name(name))
