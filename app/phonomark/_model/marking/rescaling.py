"""Keeping marks on their sounds when the user corrects the sample rate of a file that states none."""

from dataclasses import replace

from phonomark._model.marking.annotation import Annotation, Place
from phonomark._model.marking.marks import Mark
from phonomark._model.recording import AudioIdentity


def at_rate_of(audio: AudioIdentity, annotation: Annotation) -> Annotation:
    """Return the work with each time moved to the same sample, if it was done on these samples at another rate."""
    old = annotation.audio
    if (old.sha256, old.frames) != (audio.sha256, audio.frames) or old.rate_hz == audio.rate_hz:
        return annotation

    def moved(time_s: float) -> float:
        return min(round(time_s * old.rate_hz / audio.rate_hz, 6), audio.duration_s)

    def moved_marks(marks: tuple[Mark, ...]) -> tuple[Mark, ...]:
        return tuple(
            replace(
                mark,
                peak_s=moved(mark.peak_s),
                start_s=None if mark.start_s is None else moved(mark.start_s),
                end_s=None if mark.end_s is None else moved(mark.end_s),
            )
            for mark in marks
        )

    def moved_places(places: tuple[Place, ...]) -> tuple[Place, ...]:
        return tuple(Place(place.topic, moved(max(place.start_s, 0.0)), moved(place.end_s)) for place in places)

    if basis := annotation.basis:
        votes = {name: replace(vote, marks=moved_marks(vote.marks)) for name, vote in basis.votes.items()}
        answered, to_recheck = moved_places(basis.answered), moved_places(basis.to_recheck)
        basis = replace(basis, votes=votes, answered=answered, to_recheck=to_recheck)
    return replace(
        annotation,
        audio=replace(old, rate_hz=audio.rate_hz),
        marks=moved_marks(annotation.marks),
        rejected_s=tuple(map(moved, annotation.rejected_s)),
        dismissed_checks=moved_places(annotation.dismissed_checks),
        basis=basis,
    )
