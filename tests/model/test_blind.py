from pathlib import Path

import pytest

from phonomark._model.blind import HIDDEN, NameHider

STUDY = Path("/srv/valve disease/set 2")
RESCUED, LOG = Path("/home/a b/rescued"), Path("/home/a b/errors.log")


@pytest.fixture
def hide():
    hider = NameHider([RESCUED, LOG])
    hider.learn(
        [
            STUDY / "tetralogy of fallot" / "vsd grade 3.wav",
            STUDY / "murmur" / "stenosis.wav",
            STUDY / "AS" / "marks" / "a1.wav",
        ]
    )
    return lambda text: hider.hide(text).replace(HIDDEN, "X")


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (f"{STUDY}/tetralogy of fallot/vsd grade 3.wav: no such file.", "X: no such file."),
        (
            "vsd grade 3.ana.marks.json is damaged (line 2). It was set aside.",
            "X is damaged (line 2). It was set aside.",
        ),
        (r"Saved in C:\studies\aortic-stenosis.", "Saved in X."),
        ("Unknown (aortic-stenosis/01.flac), and regurgitation.m4a", "Unknown (X), and X"),
        ("AS/b is bad, and so is a1.", "X is bad, and so is X."),
        ("The record “stenosis” has no signal.", "The record “X” has no signal."),
        (f"Kept in {RESCUED / 'stenosis.ana.marks.json'}, safely.", f"Kept in {RESCUED / 'X'}, safely."),
    ],
)
def test_names_are_hidden_whole(hide, text, shown):
    assert hide(text) == shown


@pytest.mark.parametrize(
    "text",
    [
        "Undone: Place murmur",
        "Your marks are in phonomark-labels.json",
        "S1/S2 at 1.25 s, e.g. 3 set…",
        f"Details are in {LOG}",
        "Recording 2",
    ],
)
def test_ordinary_text_stays(hide, text):
    assert hide(text) == text
