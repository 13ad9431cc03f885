from dataclasses import replace

import pytest

from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.editor import Editor
from phonomark._model.marking.marks import Mark, Origin, accepted
from phonomark._model.marking.reshaping import dragged, span, swapped
from phonomark._model.recording import AudioIdentity
from phonomark_algorithms import Event

S1 = Mark("S1", 1.0, 0.95, 1.05)


@pytest.fixture
def editor():
    editor = Editor(Annotation(AudioIdentity("0" * 64, 4000, 40_000), "ana"))
    editor.add("Place", [S1])
    return editor


def test_accept_all_move_one_undo_undoes_only_the_move(editor):
    """Guards against one undo also removing every accepted proposal."""
    proposals = [accepted(Event("S2", t - 0.04, t, t + 0.04), "hha") for t in (2.0, 3.0)]
    editor.add("Accept", proposals)
    editor.selection = frozenset(proposals[:1])
    editor.replace("Move", proposals[:1], [dragged(proposals[0], "peak", 2.5)])
    assert editor.annotation.marks[1] == Mark("S2", 2.5, 2.46, 2.54, origin=Origin("adjusted", "hha"))
    editor.undo()
    assert editor.annotation.marks == (S1, *proposals)
    assert editor.selection == {proposals[0]}
    editor.redo()
    assert editor.annotation.marks[1].peak_s == 2.5


def test_deleting_a_murmur_leaves_the_sound_under_it(editor):
    """Guards against one deletion taking both of two overlapping marks."""
    murmur = span("murmur", 0.9, 1.1)
    editor.add("Place", [murmur])
    editor.delete("Delete", [murmur])
    assert editor.annotation.marks == (S1,)
    editor.undo()
    editor.delete("Delete", [S1])
    assert editor.annotation.marks == (murmur,)


@pytest.mark.parametrize("origin", [Origin(), Origin("accepted", "hha"), Origin("imported", "a.txt")])
@pytest.mark.parametrize("moved", [False, True])
def test_one_overlap_rule_for_every_way_in(editor, origin, moved):
    """Guards against a mark being moved to where it could not be placed."""
    old = editor.add("Place", [Mark("S2", 5.0)]).added if moved else ()
    put = (lambda mark: editor.replace("Move", old, [mark])) if moved else (lambda mark: editor.add("Add", [mark]))
    inside = Mark("S2", 1.04, 1.0, 1.1, origin=origin)
    assert put(inside).refused == (inside,)
    assert editor.annotation.marks == (S1, *old)
    assert put(Mark("S2", 1.08, 1.0, 1.1, origin=origin)).added == (Mark("S2", 1.08, 1.05, 1.1, origin=origin),)


def test_an_edge_stops_at_its_neighbour_and_at_its_own_peak(editor):
    (s2,) = editor.add("Place", [Mark("S2", 1.3, 1.26, 1.34)]).added
    assert editor.layers(without=[s2]).fitted(dragged(s2, "start", 0.2)).start_s == 1.05
    assert dragged(s2, "start", 2.0).start_s == 1.3


def test_undo_leaves_notes_alone_and_cannot_make_sighted_work_blind(editor):
    editor.describe("soft S2", "Mitral")
    editor.undo()
    assert (editor.annotation.marks, editor.annotation.notes, editor.annotation.site) == ((), "soft S2", "Mitral")
    editor.blind = True
    editor.add("Place", [S1])
    assert (editor.annotation.blind, editor.annotation.sighted) == (True, True)


def test_a_deleted_proposal_stays_rejected_until_a_mark_is_placed_there(editor):
    mark = replace(S1, peak_s=3.0, start_s=2.95, end_s=3.05, origin=Origin("accepted", "neural"))
    editor.add("Accept", [mark])
    editor.delete("Delete", [mark, S1])
    assert editor.annotation.rejected_s == (3.0,)
    editor.add("Place", [Mark("S2", 3.01)])
    assert editor.annotation.rejected_s == ()


def test_an_edit_that_changes_nothing_is_no_step(editor):
    editor.replace("Swap", [S1], [swapped(swapped(S1))])
    editor.delete("Delete", [])
    assert editor.undo_name == "Place"
