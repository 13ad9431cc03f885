from itertools import combinations

import numpy as np
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from phonomark._gui.lanes import glyphs
from phonomark._gui.lanes.lane import Frame
from phonomark._gui.toolkit.theme import LIGHT, small_font
from phonomark._model.marking.marks import Mark
from phonomark_algorithms._core.types import Event
from phonomark_algorithms._intervals.timeline import Timeline


class Noting(QPainter):
    def __init__(self, image):
        super().__init__(image)
        self.texts, self.boxes = [], []

    def drawText(self, box, _flags, text):  # noqa: N802
        self.texts.append(text)
        self.boxes.append(box)


@pytest.mark.parametrize("font_px", [9, 12, 16])
def test_a_box_of_any_width_has_its_digit_in_it_or_beside_it(qapp, monkeypatch, font_px):
    font = small_font(bold=True)
    font.setPixelSize(font_px)
    monkeypatch.setattr(glyphs, "small_font", lambda bold: font)
    sounds = [Event("S2", i, i, i + width_s) for i, width_s in enumerate(np.arange(0.02, 0.15, 0.005))]
    image = QImage(100 * len(sounds), 20, QImage.Format.Format_ARGB32)
    frame = Frame(QRectF(image.rect()), 0, len(sounds), LIGHT)
    with Noting(image) as painter:
        glyphs.draw_boxes(painter, frame, Timeline(sounds), frame.rect)
    assert painter.texts == ["2"] * len(sounds)


@pytest.mark.parametrize(("width_px", "texts"), [(150, ["W", "2"]), (1500, ["wheeze", "S2", "A", "P"])])
def test_further_labels_leave_the_names_around_them_readable(qapp, width_px, texts):
    marks = [Mark("A2", 0.19), Mark("S2", 0.2, 0.12, 0.26), Mark("P2", 0.24), Mark("wheeze", 0.25, 0.0, 0.42)]
    image = QImage(width_px, 20, QImage.Format.Format_ARGB32)
    frame = Frame(QRectF(image.rect()), 0, 1, LIGHT)
    with Noting(image) as painter:
        glyphs.draw_boxes(painter, frame, Timeline(marks), frame.rect)
    assert painter.texts == texts
    assert not any(one.intersects(other) for one, other in combinations(painter.boxes, 2))
