"""LiHSD's settings as they are stored with an expert's choices.

A setting that is missing has the value that held before it existed, whatever the preset's default, so that stored
choices keep their IMFs and their results. Those values are also left out on storing, for earlier releases to read.
"""

from collections.abc import Mapping

from phonomark_algorithms._core.types import SettingValue

_IMPLIED: dict[str, SettingValue] = {
    "decomposition": "ceemdan",
    "removes_spikes": False,
    "murmur_rhythm": False,
    "plain_crossing": False,
}
_USUAL_HIGH_HZ = 400.0
"""Files always hold `high_hz`, but a call of `separate` need not, and its IMF numbers must keep their meaning too."""


def to_stored(settings: Mapping[str, SettingValue]) -> dict[str, SettingValue]:
    """Return the values of all settings in the form in which they are stored."""
    return dict(item for item in settings.items() if item not in _IMPLIED.items())


def from_stored(stored: Mapping[str, SettingValue]) -> dict[str, SettingValue]:
    """Return the changes to a preset that give the stored settings' IMFs again."""
    return {**_IMPLIED, "high_hz": _USUAL_HIGH_HZ, **stored}
