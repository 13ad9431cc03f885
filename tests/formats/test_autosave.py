import queue
import threading
from pathlib import Path

import pytest

from phonomark._formats.store import SaveReport, autosave
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import Annotation
from tests.formats.samples import AUDIO

IN_PLACE, RESCUED = SaveReport(Path("here")), SaveReport(Path("elsewhere"), "the disk is full")


class ScriptedStore:
    path = IN_PLACE.path

    def __init__(self, *outcomes):
        self.outcomes, self.saved = list(outcomes), []
        self.busy, self.may_finish = threading.Event(), threading.Event()
        self.may_finish.set()

    def save(self, annotation):
        self.busy.set()
        assert self.may_finish.wait(30)
        self.saved.append(annotation.notes)
        outcome = self.outcomes.pop(0) if self.outcomes else IN_PLACE
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def close(self):
        self.saved.append("closed")


def noted(notes):
    return Annotation(AUDIO, "ana", notes=notes)


def test_a_slow_disk_holds_up_no_edit_and_the_latest_wins():
    store, acknowledged = ScriptedStore(), []
    saver = autosave.Autosaver(store, lambda annotation, _outcome: acknowledged.append(annotation.notes))
    store.may_finish.clear()
    saver.submit(noted("a"))
    assert store.busy.wait(30)
    for notes in "bcd":
        saver.submit(noted(notes))
    assert acknowledged == []
    store.may_finish.set()
    saver.close()
    assert (store.saved, acknowledged) == (["a", "d", "closed"], ["a", "d"])


@pytest.mark.parametrize("failure", [FileError("here", "gone"), RuntimeError("a fault of ours")])
def test_failures_are_retried_and_reported_once_each(monkeypatch, failure):
    monkeypatch.setattr(autosave, "RETRY_S", 0.001)
    store, outcomes = ScriptedStore(failure, failure, RESCUED, RESCUED), queue.Queue()
    saver = autosave.Autosaver(store, lambda _annotation, outcome: outcomes.put(outcome))
    saver.submit(noted("a"))
    assert isinstance(outcomes.get(timeout=30), FileError)
    assert [outcomes.get(timeout=30) for _ in range(2)] == [RESCUED, IN_PLACE]
    saver.close()
    assert store.saved == [*"aaaaa", "closed"]


def test_a_listener_that_fails_does_not_stop_the_saving():
    store = ScriptedStore()
    saver = autosave.Autosaver(store, lambda *_: 1 / 0)
    saver.submit(noted("a"))
    assert store.busy.wait(30)
    saver.submit(noted("b"))
    saver.close()
    assert store.saved == ["a", "b", "closed"]
