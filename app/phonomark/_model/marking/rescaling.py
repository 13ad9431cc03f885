"""Keeping marks on their sounds when the user corrects the sample rate of a file that states none."""

from dataclasses import replace

from phonomark._model.marking.annotation import Annotation, Place
from phonomark._model.marking.marks import Mark
from phonomark._model.recording import AudioIdentity

_ROUNDING_S = 0.005


def time_scale(marked: AudioIdentity, now: AudioIdentity) -> float:
    """Return the factor that keeps a time on its sample. It is 1 unless the rate has been corrected."""
    return marked.rate_hz / now.rate_hz if marked.frames == now.frames else 1.0


def how_audio_is_read_now(marked: AudioIdentity, now: AudioIdentity) -> str:
    """Say what a change in the reading of one and the same audio means for its marks; nothing if there is none."""
    if time_scale(marked, now) != 1:
        rates = f"at {marked.rate_hz:g} Hz, and it is now read at {now.rate_hz:g} Hz"
        return f"The marks were made with the sound {rates}. They stay on their samples, so their times have changed."
    if abs(marked.duration_s - now.duration_s) > _ROUNDING_S:
        lengths = f"{marked.duration_s:g} s, and is now read as {now.duration_s:g} s"
        return f"When the marks were made, the file was read as {lengths}. Check that they still fit."
    return ""


def at_rate_of(audio: AudioIdentity, annotation: Annotation) -> Annotation:
    """Return work on this audio with the audio's present identity, and with each time on the sample that it marked."""
    if (scale := time_scale(annotation.audio, audio)) == 1:
        return replace(annotation, audio=audio)

    def moved(time_s: float) -> float:
        return min(round(time_s * scale, 6), audio.duration_s)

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
        audio=audio,
        marks=moved_marks(annotation.marks),
        rejected_s=tuple(map(moved, annotation.rejected_s)),
        dismissed_checks=moved_places(annotation.dismissed_checks),
        basis=basis,
    )
