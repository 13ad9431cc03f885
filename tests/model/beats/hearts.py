"""A synthetic recording with its marks in an editor, for the tests of the beats' rules."""

import numpy as np

from phonomark._model.beats.editing import BeatEditor
from phonomark._model.beats.stack import BeatSignals, BeatStack
from phonomark._model.beats.typical_beat import typical_marks
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.editor import Editor
from phonomark._model.marking.marks import accepted
from phonomark._model.recording import AudioIdentity
from phonomark_algorithms import Track, simulate


class Heart:
    """Starts with the true S1 and S2 as accepted marks."""

    def __init__(self, kind="normal", duration_s=15.0, **options):
        simulation = simulate(kind, duration_s=duration_s, **options)
        self.samples, self.rate_hz, self.truth = simulation.samples.copy(), simulation.rate_hz, simulation.events
        self.editor = Editor(Annotation(AudioIdentity("0" * 64, self.rate_hz, len(self.samples)), "ana"))
        self.editor.add("Accept", [accepted(event, "neural") for event in self.truth if event.label in ("S1", "S2")])
        self.proposals = ()

    @property
    def stack(self):
        return BeatStack(
            BeatSignals.of(Track(self.samples, self.rate_hz)), self.editor.annotation.marks, self.proposals
        )

    def true(self, label):
        return [event for event in self.truth if event.label == label]

    def marks(self, label):
        return [mark for mark in self.editor.annotation.marks if mark.label == label]

    def typical(self, label):
        stack = self.stack
        return next(each.mark for each in typical_marks(stack, np.arange(stack.count)) if each.mark.label == label)

    def edit(self, plan, chosen=None):
        stack = self.stack
        outcome = plan(BeatEditor(stack, np.arange(stack.count) if chosen is None else np.array(chosen), "neural"))
        assert outcome.apply(self.editor)
        return outcome

    def set_marks(self, marks):
        self.editor.replace("Set", self.editor.annotation.marks, list(marks))

    def silence(self, event):
        """Put the background noise of a quiet place over a sound."""
        first, last = round(event.start_s * self.rate_hz), round(event.end_s * self.rate_hz)
        quiet = simulate("normal", duration_s=3, heart_rate_bpm=40)
        from_s = next(each.end_s for each in quiet.events if each.label == "S2") + 0.1
        self.samples[first:last] = quiet.samples[round(from_s * quiet.rate_hz) :][: last - first]

    def add_clicks(self, times_s):
        for time_s in times_s:
            offsets_s = np.arange(len(self.samples)) / self.rate_hz - time_s
            self.samples += 0.4 * np.exp(-((offsets_s / 0.004) ** 2)) * np.cos(2 * np.pi * 220 * offsets_s)
