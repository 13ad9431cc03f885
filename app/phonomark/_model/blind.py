"""Blind mode: its two switches, and hiding the names of files and folders, which often hold the diagnosis."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

HIDDEN = "[name hidden]"
_GLUE = "\0"
"""Stands for a space inside a name, so that the name is one word."""
_WORD = re.compile(r"""(?P<open>[("'“‘]*)(?P<core>\S+?)(?P<close>[)"'”’.,:;!?…]*)(?=\s|$)""")  # noqa: RUF001
_OWN_FILE = re.compile(r"phonomark-[a-z]+\.json")
_PATH_OR_FILE = re.compile(r"^(~?[/\\]|[A-Za-z]:[/\\]).|[^\s*.]\.[A-Za-z]\w|\0")


@dataclass(frozen=True)
class Blinding:
    """What is hidden from a rater. It counts as true if anything is."""

    names: bool = False
    """The names of files and folders, and any diagnosis in a header."""
    proposals: bool = False
    """Every method, other raters' marks and reference labels."""

    def __bool__(self) -> bool:
        return self.names or self.proposals


class NameHider:
    """Takes paths and file names out of any text.

    A word that looks like a path or a file name is hidden whether or not it is known. Names are learnt so that those
    with spaces, or without a suffix, are hidden whole too.
    """

    def __init__(self, harmless: Iterable[Path] = ()) -> None:
        self._harmless = sorted(map(str, harmless), key=len, reverse=True)
        """Phonomark's own folders and files, which the user may need to find."""
        self._spaced: set[str] = set()
        self._bare: set[str] = set()

    def learn(self, paths: Iterable[Path]) -> None:
        """Remember the names in these paths."""
        for path in paths:
            for name in map(_composed, (*path.parts[bool(path.anchor) :], path.stem, path.name.partition(".")[0])):
                if len(name.split()) > 1:
                    self._spaced.add(name)
                elif any(map(str.isalpha, name)):
                    self._bare.add(name)

    def hide(self, text: str) -> str:
        """Return the text without names. A text may pass twice, so what is hidden already stays as it is."""
        text = _composed(text).replace(HIDDEN, _glued(HIDDEN))
        for name in sorted((name for name in self._spaced if name in text), key=len, reverse=True):
            text = text.replace(name, re.sub(r"\s", _GLUE, name))
        for path in self._harmless:
            text = text.replace(path, _glued(path))
        hidden = _WORD.sub(self._hide_word, text).replace(_GLUE, " ")
        return re.sub(rf"{re.escape(HIDDEN)}(\s*{re.escape(HIDDEN)})+", HIDDEN, hidden)

    def _hide_word(self, word: re.Match[str]) -> str:
        core = word["core"]
        # A folder may be called "marks" or "murmur", so a plain word is a name only in quotes or beside a slash.
        is_plain_word = core.isalpha() and not set(word["open"]) - {"("}
        is_known = not is_plain_word and not self._bare.isdisjoint(re.split(r"[/\\]", core))
        if _OWN_FILE.fullmatch(core) or core == _glued(HIDDEN) or not (is_known or _PATH_OR_FILE.search(core)):
            return word[0]
        folder, name = re.match(r"(.*[/\\])?(.*)", core).groups("")  # type: ignore[union-attr]
        harmless = set(map(_glued, self._harmless))
        shown = core if core in harmless else folder + HIDDEN if folder[:-1] in harmless and name else HIDDEN
        return word["open"] + shown + word["close"]


def _glued(text: str) -> str:
    return text.replace(" ", _GLUE)


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)
