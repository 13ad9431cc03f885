"""A gold standard: a rater's marks or a label file, with the time that they cover."""

from dataclasses import dataclass
from pathlib import Path

from phonomark._formats.audio.identity import identity_now
from phonomark._formats.labels import LabelQuestionError, UnitError, read_labels
from phonomark._formats.marks_file import read_annotation
from phonomark._formats.marks_file.naming import SUFFIX
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import Annotation, Place
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.rescaling import at_rate_of
from phonomark._model.raters.adjudication import topic_of
from phonomark._model.raters.consensus import Consensus
from phonomark._model.recording import AudioIdentity
from phonomark_algorithms._intervals import Span, length_s, union, without
from phonomark_algorithms._scoring import marked_spans


class OtherAudioError(FileError):
    """A marks file was made on audio that the recording no longer holds."""


@dataclass(frozen=True)
class Gold:
    """Marks to score against. Outside `annotated`, the lack of a mark says nothing."""

    marks: tuple[Mark, ...]
    annotated: tuple[Span, ...]
    source: str
    """The rater, or the name of the label file."""
    channel: int | None = None
    """The channel that was marked, where that is known."""
    warnings: tuple[str, ...] = ()
    disputes: tuple[Place, ...] = ()
    """Where the raters of a consensus differ and nobody has decided. Those on the sounds are not in `annotated`."""

    @property
    def disputed_s(self) -> float:
        return length_s(union((each.start_s, each.end_s) for each in self.disputes))

    @property
    def disputes_in_words(self) -> str:
        amount = f"{len(self.disputes):,}, over {self.disputed_s:.1f} s"
        return f"open disputes: {amount}, which has no answer; settle them in Adjudicate"


def gold_from(annotation: Annotation) -> Gold:
    """Turn a rater's work into a gold standard.

    A finished recording counts whole, an unfinished one as far as it is marked, and an unusable one not at all.
    An open dispute is no verdict that nothing is there, so its time does not count.
    """
    annotated: list[Span] = []
    if annotation.state == "finished":
        annotated = [(0.0, annotation.audio.duration_s)]
    elif annotation.state != "unusable":
        annotated = marked_spans(annotation.marks)
    disputes: tuple[Place, ...] = ()
    if annotation.basis and annotation.state != "unusable":
        disputes = tuple(each.place for each in Consensus(annotation.basis.votes).open_disputes(annotation))
    if holes := [(each.start_s, each.end_s) for each in disputes if each.topic == topic_of("S1")]:
        annotated = [(start_s, end_s) for start_s, end_s in without(union(annotated), union(holes)).tolist()]
    return Gold(annotation.marks, tuple(annotated), annotation.rater, annotation.audio.channel, disputes=disputes)


def read_gold(file: Path, audio: AudioIdentity, audio_name: Path | str, *, complete: bool = False) -> Gold:
    """Read marks or labels. Labels that do not say what they cover count as far as they go, unless `complete`."""
    if file.name.endswith(SUFFIX):
        return gold_from(checked_annotation(file, Path(audio_name), audio))
    try:
        imported = read_labels(file, audio, audio_name)
    except UnitError:
        raise
    except LabelQuestionError as error:
        raise FileError(file, f"{error.cause}; settle that by importing it, or with phonomark convert") from error
    annotated = imported.annotated
    if annotated is None:
        annotated = ((0.0, audio.duration_s),) if complete else tuple(marked_spans(imported.marks))
    return Gold(imported.marks, annotated, file.name, warnings=imported.warnings)


def checked_annotation(file: Path, audio_path: Path, known: AudioIdentity | None = None) -> Annotation:
    """Read a marks file, and refuse one whose times would be held against the wrong audio."""
    annotation = read_annotation(file)
    if not (audio := identity_now(audio_path, annotation.audio, known)):
        raise OtherAudioError(file, "these marks were made on other audio; the recording has changed since")
    return at_rate_of(audio, annotation)
