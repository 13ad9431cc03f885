"""Keeping names out of what is published: codes for raters, and a look at the columns of the index."""

import hashlib
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from phonomark._formats.marks_file.naming import folded
from phonomark._formats.study.plan_file import nearest_file
from phonomark._formats.study.release_key import KEY_NAME, key_path, read_key, write_key
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark
from phonomark._model.raters.names import RaterName, first_reader, second_reading_of
from phonomark._model.review.findings import FINDINGS, OWN_PREFIX
from phonomark._model.review.sites import site_named
from phonomark._services.study.final import Reading
from phonomark._services.study.index import Index
from phonomark._services.study.reader import Study
from phonomark._services.study.tables import as_numbers
from phonomark_algorithms._core import BUILT_IN_LABELS
from phonomark_algorithms._methods import METHODS

_NAME, _IDENTIFIER, _DATE, _FREE_TEXT = "a name", "an identifier", "a date", "free text"
_HEADINGS = {
    _NAME: r"\w*(name|naam)s?|nom|nome|nombre|prénom|apellido|initials|doctor|physician|operator|examiner|parent",
    _DATE: r"\w*(date|datum)|dob|birth\w*|born|geburt\w*|fecha|timestamp|admitted",
    _IDENTIFIER: r"id|\w*mrn|nhs|ssn|identifier|(tele)?phone|mobile|e?mail|address|zip|postcode|insurance|passport",
    _FREE_TEXT: r"notes?|comments?|remarks?",
}
"""What a column may hold if a word of its heading matches."""
_MONTH = r"(jan|feb|m[aä]r|apr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_VALUES = {
    _DATE: r"(?i).*(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\b(19|20)\d\d(-[01]\d|[01]\d[0-3]\d)\b"
    rf"|\b{_MONTH}[ -]\d\d|\d[ -]{_MONTH}[ -]).*",
    _IDENTIFIER: r".*(\S@\S|(?<![\d.,])\d{5}|\d{3}[ -]\d{3}[ -]\d{3}).*",
}
"""What a column holds if even one of its values matches."""


def suspicion(index: Index, column: str) -> str:
    """Say what a column of the index looks like if it might identify someone, such as "a date"; else nothing."""
    for kind, pattern in _HEADINGS.items():
        if any(re.fullmatch(pattern, word) for word in re.findall(r"[^\W_]+", column)):
            return kind
    cells = [row[column] for row in index.rows.values() if row.get(column)]
    values = set(cells)
    if re.search(r"(^|_)age($|_y)", column) and any(age > 89 for value in values for age in as_numbers([value])):
        return "an age over 89, which can identify someone"
    for kind, pattern in _VALUES.items():
        if any(re.fullmatch(pattern, value[:200]) for value in values):
            return kind
    if 2 * sum(map(_is_written_as_a_name, values)) > len(values) and not all(map(site_named, values)):
        return _NAME
    people = {row.get(index.person_column) or name for name, row in index.rows.items() if row.get(column)}
    is_unique = len(values) > max(0.8 * len(people), 4) and not as_numbers(values)
    return _IDENTIFIER if is_unique or column == index.person_column else ""


def _is_written_as_a_name(text: str) -> bool:
    words = re.findall(r"[^\W\d_]+", text)
    return (
        2 <= len(words) <= 4
        and all(word[0].isupper() for word in (words[0], words[-1]))
        and not re.search(r"[\d/]", text)
    )


def shuffled(names: Iterable[str], secret: object) -> list[str]:
    """Put names into an order that is the same every time, and that tells nothing to one who lacks the secret."""
    start = hashlib.sha256(ascii(secret).encode()).digest()
    return sorted(names, key=lambda name: hashlib.sha256(start + ascii(name).encode()).digest())


def rater_codes(study: Study, known: Mapping[str, str]) -> dict[str, str]:
    """Return the `known` codes by folded name, and new ones for the study's other raters."""
    names = {folded(first_reader(name)) for name in study.raters if study.role_of(name) != "consensus"}
    new = shuffled(names - known.keys(), sorted(study.names.values()))
    return {**known, **{name: f"rater{number:02}" for number, name in enumerate(new, len(known) + 1)}}


def kept_rater_codes(study: Study) -> dict[str, str]:
    """Return the raters' codes, and note new ones in the study's key, so that a release will have the same."""
    folder = (found.parent if (found := nearest_file(study.folder, KEY_NAME)) else study.plan_folder) or study.folder
    key = read_key(file := key_path(folder, study.marks_folder))
    if (codes := rater_codes(study, key.raters)) != key.raters:
        key.raters = codes
        write_key(file, key)
    return codes


class Anonymiser:
    """Takes out of a reading all that could name someone, and keeps its marks and findings."""

    def __init__(self, raters: Mapping[str, str], index: Index) -> None:
        self._raters = raters
        columns = [each for each in index.columns if each == index.person_column or suspicion(index, each) == _NAME]
        names = [*raters, *(row.get(column, "") for row in index.rows.values() for column in columns)]
        names = [name for name in names if name in raters or not re.search(r"\d", name)]  # "patient 12" names no one.
        self._words = {word for name in names for word in _words(name) if len(word) > 2}
        self.texts: dict[str, str] = {}
        """Each of the study's own labels, questions and answers that was met, and what goes out for it."""

    def reading(self, reading: Reading) -> Reading:
        work, marks = reading.work, tuple(map(self._mark, reading.work.marks))
        findings = {
            name if name in FINDINGS else OWN_PREFIX + self.text(name.removeprefix(OWN_PREFIX)): answer
            if name in FINDINGS
            else self.text(answer)
            for name, answer in work.findings.items()
        }
        public = Annotation(work.audio, "", marks, state=work.state, site=site_named(work.site), findings=findings)
        public = replace(public, blind=work.blind, sighted=work.sighted)
        rater = reading.rater if reading.role == "consensus" else self.rater(reading.rater)
        return replace(reading, rater=rater, work=public, labels=replace(reading.gold, marks=marks))

    def rater(self, name: str) -> RaterName:
        """Return a rater's code. Someone whose marks file has gone is just a `rater`."""
        code = self._raters.get(folded(first_reader(name)), "rater")
        return RaterName(code) if first_reader(name) == name else second_reading_of(code)

    def text(self, text: str) -> str:
        """Return a text that the study wrote, or a code for it if it holds the name of a rater or a person."""
        if text not in self.texts:
            withheld = sum(own != public for own, public in self.texts.items())
            self.texts[text] = f"withheld {withheld + 1}" if self.holds_a_name(text) else text
        return self.texts[text]

    def holds_a_name(self, text: str) -> bool:
        return not self._words.isdisjoint(_words(text)) or any(
            word in folded(text) for word in self._words if len(word) > 5
        )

    def _mark(self, mark: Mark) -> Mark:
        # A label file, or a method of one's own, is known by a file's name.
        method = mark.origin.method
        source = method if method in (*METHODS, "example") else "another method" if method else ""
        origin = replace(mark.origin, source=source or "", raters=tuple(sorted(map(self.rater, mark.origin.raters))))
        return replace(
            mark, label=mark.label if mark.label in BUILT_IN_LABELS else self.text(mark.label), origin=origin
        )


def _words(text: str) -> Collection[str]:
    return re.findall(r"[^\W_]+", folded(text))
