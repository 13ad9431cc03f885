"""Seeded random sequences of edit, undo, redo, save and reopen."""

from itertools import pairwise

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from phonomark._formats.audio import read_recording, write_wav
from phonomark._formats.store import open_store
from phonomark._model.marking.editor import Editor
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.marking.overlap import layer_of
from phonomark._model.marking.reshaping import dragged, swapped
from phonomark_algorithms._core import BUILT_IN_LABELS
from phonomark_algorithms._core.types import extent_s

DURATION_S = 2.0
times = st.floats(-0.5, DURATION_S + 0.5)
marks = st.builds(
    lambda label, peak_s, half_s, origin: Mark(
        label, peak_s, *((peak_s - half_s, peak_s + half_s) if half_s else ()), origin=origin
    ),
    st.sampled_from((*BUILT_IN_LABELS, "knock")),
    times,
    st.sampled_from([0, 0.03, 0.2]),
    st.sampled_from([Origin(), Origin("accepted", "hha")]),
)
steps = st.one_of(
    st.tuples(st.just("add"), st.lists(marks, min_size=1, max_size=4)),
    st.tuples(st.just("drag"), st.integers(0, 99), st.sampled_from(["start", "peak", "end"]), times),
    st.tuples(st.sampled_from(["delete", "swap"]), st.integers(0, 99)),
    st.tuples(st.sampled_from(["undo", "redo", "reopen"])),
)


def edit(editor, kind, argument, *more):
    if kind == "add":
        editor.add(kind, argument)
    elif present := editor.annotation.marks:
        mark = present[argument % len(present)]
        if kind == "delete":
            editor.delete(kind, [mark])
        else:
            editor.replace(kind, [mark], [swapped(mark) if kind == "swap" else dragged(mark, *more)])


def assert_rule_holds(present):
    assert all(0 <= extent_s(mark)[0] <= mark.peak_s <= extent_s(mark)[1] <= DURATION_S for mark in present)
    for layer in {layer_of(mark.label) for mark in present}:
        own = [mark for mark in present if layer_of(mark.label) == layer]
        assert all(extent_s(one)[1] <= extent_s(other)[0] for one, other in pairwise(own))


@settings(max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(sequence=st.lists(steps, min_size=5, max_size=30))
def test_history_and_file_follow_a_plain_list_of_versions(tmp_path_factory, sequence):
    path = tmp_path_factory.mktemp("edits") / "synthetic.wav"
    write_wav(path, np.sin(np.arange(DURATION_S * 1000)), 1000)
    recording = read_recording(path)
    store = open_store(recording, "ana")
    editor = Editor(store.annotation)
    versions, position = [((), ())], 0
    for kind, *arguments in [*sequence, ("reopen",)]:
        if kind == "reopen":
            assert not store.save(editor.annotation).problem
            store.close()
            store = open_store(recording, "ana")
            assert store.annotation == editor.annotation
            editor, versions, position = Editor(store.annotation), [versions[position]], 0
        elif kind in ("undo", "redo"):
            getattr(editor, kind)()
            position = min(max(position + (1 if kind == "redo" else -1), 0), len(versions) - 1)
        else:
            edit(editor, kind, *arguments)
            if (now := (editor.annotation.marks, editor.annotation.rejected_s)) != versions[position]:
                versions, position = [*versions[: position + 1], now], position + 1
        assert (editor.annotation.marks, editor.annotation.rejected_s) == versions[position]
        assert_rule_holds(editor.annotation.marks)
    store.close()
