"""Two raters and an adjudicator use the real window at random, and are held against a model after every step.

The recordings are synthetic. PHONOMARK_SEQUENCE_MINUTES runs one seed after another for that long.
"""

import errno
import gc
import itertools
import os
import random
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile
from PySide6.QtCore import QCoreApplication, QEvent

from phonomark._formats.marks_file import annotations_of, read_annotation
from phonomark._gui.context.preferences import Preferences
from phonomark._services.study.reader import read_study
from phonomark._services.study.work_list import list_work
from phonomark_algorithms import simulate
from tests.gui.driver import Driver, held
from tests.gui.study_model import RATERS, ConsensusWork, History, RaterWork, proposed
from tests.studies import BEATS, always_find

SLOTS = range(len(BEATS))
STEPS = 120
MINUTES = float(os.environ.get("PHONOMARK_SEQUENCE_MINUTES", 0))


def slot_at(time_s):
    return min(SLOTS, key=lambda slot: abs(BEATS[slot].peak_s - time_s))


def labels_of(marks):
    labels = {slot_at(mark.peak_s): mark.label for mark in marks}
    assert len(labels) == len(marks)
    return labels


class Play:
    """Each step acts on the window and on the model."""

    def __init__(self, seed, folder, qtbot, monkeypatch):
        self.chance, self.folder, self.qtbot, self.monkeypatch = random.Random(seed), folder, qtbot, monkeypatch
        self.paths = [folder / "a.wav", folder / "b.wav"]
        folder.mkdir()
        for number, path in enumerate(self.paths):
            sound = simulate(duration_s=4, rate_hz=1000, seed=2 * seed + number).samples
            soundfile.write(path, np.column_stack((sound, 0.6 * sound)), 1000)
        self.histories = {(role, path): History(RaterWork()) for role in RATERS for path in self.paths}
        self.histories |= {("consensus", path): History(ConsensusWork()) for path in self.paths}
        self.role, self.log = "ana", [f"seed {seed}"]
        Preferences(hint_seen=True, method_lanes=set(), overlays_chosen=True).save()
        self.launch()

    path = property(lambda self: self.app.document.recording.path)
    history = property(lambda self: self.histories[self.role, self.path])
    work = property(lambda self: self.history.work)

    def launch(self):
        self.app = Driver(self.qtbot.waitUntil, self.role).open(self.folder)
        for history in self.histories.values():
            history.forget()

    def discard(self):
        assert not self.app.window.isVisible()
        self.app.window.deleteLater()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        gc.collect()

    def step(self):
        shared = [self.travel] * 3 + [self.finish, self.turn_page, self.change_role, self.change_role, self.relaunch]
        own = [self.edit] * 6 + [self.accept_late] * 2 + [self.look, self.give_up, self.lose_disk, self.lose_folder]
        action = self.chance.choice(shared + ([self.settle] * 8 + [self.delete] if self.role == "consensus" else own))
        self.log.append(f"{self.role} {self.path.name} {action.__name__}")
        if action in (self.accept_late, self.give_up, self.settle, self.delete):
            self.reopen()
        action()
        self.rest()
        self.check()

    def rest(self):
        app = self.app
        app.settle()
        app.wait(lambda: app.document and app.window.workspace.current == self.path)
        app.settle()
        if self.role == "consensus" and (votes := self.votes(self.path)):
            self.work.follow(votes)

    def votes(self, path):
        raters = {rater: self.histories[rater, path].work for rater in RATERS}
        has_begun = self.histories["consensus", path].work.votes
        if has_begun or all(work.has_vote for work in raters.values()):
            return {rater: work.marks for rater, work in raters.items()}
        return None

    def check(self):
        app, work = self.app, self.work
        assert labels_of(app.marks) == work.labels
        if self.role == "consensus":
            assert [slot_at((d.start_s + d.end_s) / 2) for d in app.document.adjudicator.open] == work.open
            # A changed origin alone may reopen the work too.
            assert work.finished or app.session.annotation.state != "finished"
            work.finished = app.session.annotation.state == "finished"
        else:
            assert sorted(labels_of(app.proposals)) == work.pending(SLOTS)
            assert app.session.annotation.state == work.state
        assert bool(app.session.editor.undo_name) == bool(self.history.earlier)
        assert bool(app.session.editor.redo_name) == bool(self.history.later)
        self.check_disk()

    def check_disk(self):
        for entry in list_work(read_study(self.folder), "consensus").entries:
            stored = {rater: read_annotation(file) for rater, file in annotations_of(entry.path).items()}
            for role in (*RATERS, "consensus"):
                work, saved = self.histories[role, entry.path].work, stored.get(role)
                assert labels_of(saved.marks if saved else ()) == work.labels
                if role != "consensus":
                    assert (saved.state if saved else "new") == work.state
                    assert not work.marks or saved.audio.channel == work.channel
                elif work.votes:
                    assert entry.out_of_date == (work.votes != self.votes(entry.path))

    def reopen(self):
        """Unlock finished work, as must be done before any edit."""
        is_consensus = self.role == "consensus"
        if self.work.finished if is_consensus else self.work.state == "finished":
            self.app.keys("Shift+F")
            self.history.edit(
                lambda work: setattr(work, *(("finished", False) if is_consensus else ("state", "begun")))
            )
            self.rest()

    def select(self, slot):
        self.app.keys("Ctrl+1", "Esc", "0")
        self.app.click(self.app.flag(BEATS[slot]))

    def change(self, change):
        """Edit the model's marks as the window has just been told to."""
        channel = self.app.document.recording.identity.channel

        def begin_and(work):
            work.begin(channel)
            change(work)

        self.history.edit(begin_and)

    def edit(self):
        self.reopen()
        slot, work = self.chance.choice(SLOTS), self.work
        if slot in work.rejected:
            self.app.window.commands["forget_rejections"].trigger()
            self.change(lambda work: work.rejected.clear())
            return
        self.select(slot)
        key = self.chance.choice(("W", "Del") if slot in work.marks else ("W", "Del", "Return", "Return"))
        self.app.keys(key)
        swapped = {"S1": "S2", "S2": "S1"}[work.labels.get(slot, proposed(slot))]
        if key == "Del":
            self.change(lambda work: (work.marks.pop(slot, None), work.rejected.add(slot)))
        else:
            self.change(
                lambda work: work.marks.update({slot: (swapped, True) if key == "W" else (proposed(slot), False)})
            )

    def accept(self, slots):
        if slots := self.work.pending(slots):
            self.change(lambda work: work.marks.update({slot: (proposed(slot), False) for slot in slots}))

    def accept_late(self):
        """Give a command while an edit is still being decoded, and then do something else."""
        app = self.app
        if not self.work.marks:
            app.keys("A")
            self.accept(SLOTS)
            return
        slot, then = self.chance.choice(sorted(self.work.marks)), self.chance.choice(("End", "Ctrl+Z", "Esc", "page"))
        self.select(slot)
        app.document.viewport.show(0.0, 2.0)
        with held(app.services.live):
            app.keys("Del", key := self.chance.choice(("A", "Ctrl+Return")))
            self.change(lambda work: (work.marks.pop(slot), work.rejected.add(slot)))
            if then in ("End", "page"):
                self.accept(SLOTS if key == "A" else SLOTS[:4])
            app.keys(self.page_key() if then == "page" else then)

    def travel(self):
        for back in self.chance.choices((True, True, False), k=self.chance.randint(1, 3)):
            self.app.keys("Ctrl+Z" if back else "Ctrl+Y")
            self.history.travel(back=back)
            self.rest()
            self.check()

    def finish(self):
        app, history = self.app, self.history
        if self.role == "consensus" and not self.work.votes:
            return
        with held(app.services.files):
            app.keys(*["F"] * (self.chance.choice((1, 2)) if self.role == "consensus" else 1))
        app.settle()
        while box := app.question():
            answers = [button.text() for button in box.buttons() if button.text().startswith(("Acc", "Fin", "It is"))]
            answer = self.chance.choice(answers)
            if answer.startswith("Accept"):
                self.accept(SLOTS)
            elif answer.startswith("It is"):
                history.edit(lambda work: setattr(work, "meant", work.meant + 1))
            app.answer(answer)
        history.edit(
            lambda work: setattr(work, *(("finished", True) if self.role == "consensus" else ("state", "finished")))
        )

    def give_up(self):
        """Call the recording unusable, come back, and undo that."""
        path, history = self.path, self.history
        self.app.keys("Shift+X")
        history.edit(lambda work: setattr(work, "state", "unusable"))
        self.rest()
        self.go_to(path)
        assert self.app.session.annotation.state == "unusable"
        self.app.keys("Ctrl+Z")
        history.travel(back=True)
        self.rest()
        self.edit()  # So that redo cannot bring back a vote that the model does not know.

    def page_key(self):
        return "PgDown" if self.path == self.paths[0] else "PgUp"

    def turn_page(self):
        self.app.keys(self.page_key())

    def go_to(self, path):
        if self.path != path:
            self.turn_page()
            self.app.wait(lambda: self.app.document and self.path == path and not self.app.services.files.jobs)

    def look(self):
        if self.chance.random() < 0.5:
            self.app.keys(self.chance.choice(("Ctrl+3", "Ctrl+4", "Ctrl+5")))
        else:
            self.app.choose(self.app.window.recording_view.heading.channel, f"Channel {self.chance.choice('12')}")

    def change_role(self):
        app, role = self.app, self.chance.choice([each for each in (*RATERS, "consensus") if each != self.role])
        if role == "consensus":
            app.window.commands["adjudicate"].trigger()
        else:
            app.rate_as(role)
        self.role = role

    def relaunch(self):
        self.app.close()
        self.discard()
        self.role = self.chance.choice(RATERS)
        self.launch()

    @contextmanager
    def refusing(self, folder):
        """Make every save under a folder fail, a little late."""
        replace = Path.replace

        def guarded(source, target):
            if Path(target).is_relative_to(folder) and str(target).endswith(".marks.json"):
                time.sleep(0.005)
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return replace(source, target)

        with self.monkeypatch.context() as patched:
            patched.setattr(Path, "replace", guarded)
            yield

    def lose_disk(self):
        """Nothing can be saved anywhere, so quitting must ask, even from another recording."""
        app, path = self.app, self.path
        with self.refusing(Path(path.anchor)):
            self.edit()
            if self.chance.random() < 0.5:
                self.go_to(next(other for other in self.paths if other != path))
            app.window.close()
            app.button("Stay", app.question())
            app.focus()
        self.go_to(path)
        app.keys("Ctrl+S")
        app.wait(lambda: app.window.status.saving.text() in ("Saved", ""))

    def lose_folder(self):
        """The study's folder takes nothing, so the work is rescued, and comes back after quitting."""
        with self.refusing(self.folder):
            self.edit()
            self.relaunch()

    def settle(self):
        app, work = self.app, self.work
        if not work.open:
            return
        app.keys("Ctrl+4")
        row = self.chance.randrange(len(work.open))
        slot = work.open[row]
        app.click_row(app.panel.disputes.table, row)
        answers = [None, *work.answers(slot), *filter(None, [work.decided.get(slot)])]
        digit = self.chance.randrange(len(answers))
        app.keys(f"Alt+{digit}")

        def decide(work):
            work.to_recheck.discard(slot)
            work.decided[slot] = answers[digit]
            if digit in (1, 2) and answers[1] == answers[2] is not None:
                del work.decided[slot]  # What both raters say is merged, and follows them again.

        self.history.edit(decide)

    def delete(self):
        if merged := sorted(set(self.work.labels) - set(self.work.decided)):
            self.select(slot := self.chance.choice(merged))
            self.app.keys("Del")
            self.history.edit(lambda work: work.decided.update({slot: None}))


def test_the_window_and_the_disk_follow_the_model(qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr("phonomark._model.raters.rulings._SHORTEST_RUN", 99)  # The model knows single disputes only.
    always_find(monkeypatch)
    first, end = int(os.environ.get("PHONOMARK_SEQUENCE_SEED", 0)), time.monotonic() + 60 * MINUTES
    gc.disable()  # As in the application: a collection on a worker's thread would destroy widgets there.
    try:
        for seed in itertools.count(first):
            play = Play(seed, tmp_path / f"study {seed}", qtbot, monkeypatch)
            try:
                for _ in range(STEPS):
                    play.step()
            except Exception as error:
                error.add_note(f"After {len(play.log) - 1} steps of {play.log[0]}. The last were {play.log[-8:]}.")
                raise
            finally:
                play.app.window._close_anyway()
                play.discard()
            print(f"seed {seed}: {STEPS} steps agree")
            if time.monotonic() > end:
                break
    finally:
        gc.enable()
