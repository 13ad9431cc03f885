"""Work stays on its samples when the user corrects a file's sample rate."""

from dataclasses import replace

from phonomark._model.marking.annotation import Annotation, Place
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.rescaling import at_rate_of
from phonomark._model.recording import AudioIdentity


def test_rejections_and_dismissed_checks_move_with_the_marks():
    audio = AudioIdentity("0" * 64, 1000, 10_000)
    work = Annotation(audio, "ana", (Mark("S1", 2.0),), (1.0, 9.0), dismissed_checks=(Place("missing", 3.0, 4.0),))
    moved = at_rate_of(replace(audio, rate_hz=4000), work)
    assert moved.marks == (Mark("S1", 0.5),)
    assert moved.rejected_s == (0.25, 2.25)
    assert moved.dismissed_checks == (Place("missing", 0.75, 1.0),)
