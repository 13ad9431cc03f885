"""Seeded random use of every key and gesture, without waiting for the background work."""

import os
import random

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication, QDialog, QMenu
from shiboken6 import isValid

from phonomark._formats.marks_file import marks_path, read_annotation
from phonomark._gui.context.commands import COMMANDS

SEEDS = range(12 if os.environ.get("PHONOMARK_FULL") else 1)
STEPS = 250
LEAVING = ("quit", "open_files", "open_folder", "record")
KEYS = [command.keys[0] for command in COMMANDS.values() if command.keys and command.name not in LEAVING]
MODES = ("blind", "adjudicate", "theme_dark", "theme_light", "forget_rejections", "reopen", "study_scores")


def act(app, chance):
    def point():
        return QPoint(chance.randrange(-20, app.view.width() + 20), chance.randrange(app.view.height()))

    roll = chance.random()
    if roll < 0.02:
        app.window.commands[chance.choice(MODES)].trigger()
    elif roll < 0.04:
        app.press(app.window.status.cancel)
    elif roll < 0.6 or not app.window.recording_view:
        app.keys(chance.choice(KEYS))
    elif roll < 0.75:
        app.click(point())
    else:
        app.hold(point(), point())
        if chance.random() < 0.2:
            app.keys(chance.choice(KEYS))
        if app.window.recording_view:
            app.release(point())


@pytest.mark.parametrize("seed", SEEDS)
def test_random_use_raises_nothing_and_ends_saved(start, synthetic, tmp_path, seed):
    """pytest-qt fails the test on any exception in the event loop."""
    for index, kind in enumerate(("normal", "systolic-murmur", "noise")):
        synthetic(f"{index}.wav", kind, duration_s=2.0 + index)
    app, chance = start(tmp_path, method_lanes={"neural", "hha", "lihsd"}, method_working={"hha"}), random.Random(seed)
    for _ in range(STEPS):
        act(app, chance)
        QApplication.processEvents()
        if chance.random() < 0.1:
            app.settle()
        for popup in (*app.window.findChildren(QDialog), *app.window.findChildren(QMenu)):
            if isValid(popup) and popup.isVisible():
                popup.close()
                app.focus()
    app.settle()
    app.keys("Ctrl+1", "1", "Home", "P", "Ctrl+S")
    path, annotation = marks_path(app.document.recording.path, app.services.rater), app.session.annotation
    app.close()
    assert read_annotation(path) == annotation
