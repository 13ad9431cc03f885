"""A rater's name, which is the same in any letter case."""

import unicodedata

_AGAIN = " (again)"


class RaterName(str):
    """A name that equals every spelling which Windows or macOS would put into the same marks file.

    It hashes differently from a plain string, so look a name up in a dict of these as `RaterName(text)`.
    """

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, str) and _key(self) == _key(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(_key(self))


def second_reading_of(rater: str) -> RaterName:
    """Return the name under which a rater's second reading of a recording is kept."""
    return RaterName(rater + _AGAIN)


def first_reader(name: str) -> RaterName:
    """Return the person behind a name: `anna` for both `anna` and `anna (again)`."""
    return RaterName(name[: -len(_AGAIN)] if name.lower().endswith(_AGAIN) else name)


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
