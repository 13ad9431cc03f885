"""The one table of built-in labels. Menus, keys, colours, readers and writers all follow from its rows."""

from typing import Literal, NamedTuple

Label = str
"""One of `BUILT_IN_LABELS`, or a name that a study has defined for itself."""


class LabelFacts(NamedTuple):
    """All that is known about one built-in label."""

    title: str
    """Its name in menus."""
    phrase: str
    """Its name in a sentence."""
    key: str
    letter: str
    """Stands for it where there is no room for its name."""
    light: str
    dark: str
    """Its colours on a light and a dark ground, after Okabe and Ito."""
    spellings: str
    """A regular expression for what label files call it, in lower case and without spaces."""
    kind: Literal["numbered", "sound", "span"]
    """Numbered heart sounds are scored. A span always has a start and an end."""
    is_main: bool = False
    """It has a button on the toolbar, and its flag lies in the waveform's top or bottom strip."""
    is_proposed: bool = False
    is_once_a_beat: bool = False
    """It is an extra sound of which a beat has one at most."""
    marks_file_version: int = 2
    """The oldest version of the marks file that can hold it."""
    wfdb_code: int | None = None
    """WFDB leaves 42 to 49 to its users. Labels without a code share one."""


# fmt: off
LABELS: dict[Label, LabelFacts] = {
    "S1": LabelFacts("S1", "the first heart sound", "1", "1", "#0072b2", "#56b4e9",
                     r"s1|lubb?|(first|1st)(heart)?sound",
                     "numbered", is_main=True, is_proposed=True, marks_file_version=1, wfdb_code=42),
    "S2": LabelFacts("S2", "the second heart sound", "2", "2", "#c85400", "#f5934a",
                     r"s2|du(bb?|pp?)|(second|2nd)(heart)?sound",
                     "numbered", is_main=True, is_proposed=True, marks_file_version=1, wfdb_code=43),
    "S3": LabelFacts("S3", "an S3", "3", "3", "#00845f", "#3cc9a0", r"s3|(third|3rd)(heart)?sound",
                     "numbered", is_main=True, is_proposed=True, marks_file_version=1, wfdb_code=44,
                     is_once_a_beat=True),
    "S4": LabelFacts("S4", "an S4", "4", "4", "#b0578a", "#e39ac4", r"s4|(fourth|4th)(heart)?sound",
                     "numbered", is_main=True, is_proposed=True, marks_file_version=1, wfdb_code=45,
                     is_once_a_beat=True),
    "murmur": LabelFacts("Murmur", "a murmur", "M", "M", "#7a5cc7", "#ae98f0",
                         r"(early|mid|late|holo|pan)?(systolic|diastolic|continuous|heart)?murmurs?",
                         "span", is_main=True, is_proposed=True, marks_file_version=1, wfdb_code=46),
    "unusable": LabelFacts("Unusable", "a stretch too noisy to judge", "X", "X", "#6f7882", "#98a2ad",
                           r"unusable|noise|noisy|art[ie]facts?",
                           "span", is_main=True, is_proposed=True, marks_file_version=1, wfdb_code=47),
    "A2": LabelFacts("A2", "the aortic part of S2", "5", "A", "#a3361f", "#ff8a75",
                     r"a2|aortic(component|closure)", "sound", is_once_a_beat=True),
    "P2": LabelFacts("P2", "the pulmonary part of S2", "6", "P", "#8a6d00", "#e6cf5c",
                     r"p2|pulmon(ary|ic)(component|closure)", "sound", is_once_a_beat=True),
    "click": LabelFacts("Click", "a click", "C", "C", "#007c89", "#4fd0dc",
                        r"(early|mid|late)?(systolic)?(ejection)?clicks?", "sound"),
    "snap": LabelFacts("Opening snap", "an opening snap", "O", "O", "#5b7a12", "#a9cf5a",
                       r"(mitral)?(opening)?snaps?", "sound", is_once_a_beat=True),
    "rub": LabelFacts("Rub", "a pericardial rub", "Shift+M", "R", "#96603a", "#d3a684",
                      r"(pericardial)?(friction)?rubs?", "span"),
}
# fmt: on

BUILT_IN_LABELS = tuple(LABELS)
SOUND_LABELS = tuple(label for label, facts in LABELS.items() if facts.kind == "numbered")
SPAN_LABELS = tuple(label for label, facts in LABELS.items() if facts.kind == "span")
PROPOSED_LABELS = tuple(label for label, facts in LABELS.items() if facts.is_proposed)
ONCE_A_BEAT_LABELS = tuple(label for label, facts in LABELS.items() if facts.is_once_a_beat)
MAIN_LABELS = tuple(label for label, facts in LABELS.items() if facts.is_main)
FURTHER_LABELS = tuple(label for label in LABELS if label not in MAIN_LABELS)
