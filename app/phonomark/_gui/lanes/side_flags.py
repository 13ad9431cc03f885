"""Where the flags of the labels beyond the basic six go, so that they hide neither an S1 or S2 nor each other."""

from functools import cache

from PySide6.QtCore import QRectF
from PySide6.QtGui import QFontMetrics

from phonomark._gui.lanes.lane import Frame
from phonomark._gui.toolkit.theme import small_font
from phonomark._model.marking.vocabulary import is_span
from phonomark_algorithms._core import Label, Timed, extent_s

FLAG_STRIP_PX = 24
"""The height of the strip at the top for the flags of S1 to S4, and of that at the bottom for the basic spans."""
_ROW_PX = 17
_FLAG_PX = 15
_DOT_PX = 7
_LONGEST_NAME = 9
_NAMED_UP_TO_S_PER_PX = 0.014
# The row, and the side of the peak that the flag hangs on. Sounds that lie close together hang apart.
_SOUND_PLACES: dict[Label, tuple[int, int]] = {"A2": (0, -1), "snap": (0, 1), "click": (1, -1), "P2": (1, 1)}
_OWN_SOUND_PLACE = (2, 1)


def flag_name(label: Label) -> str:
    """Return a label, cut to what a sound's flag can show."""
    return label if len(label) <= _LONGEST_NAME else f"{label[: _LONGEST_NAME - 1]}…"


def side_flag(frame: Frame, item: Timed) -> QRectF:
    """Return the box of a flag: for a sound, below the top strip; for a span, above the bottom strip."""
    if is_span(item):
        rows_up = 1 if item.label == "rub" else 2
        top = frame.rect.bottom() - FLAG_STRIP_PX + 3 - rows_up * _ROW_PX
        return frame.band(*extent_s(item), top, _FLAG_PX, least_px=4)
    row, side = _SOUND_PLACES.get(item.label, _OWN_SOUND_PLACE)
    x = frame.x(item.peak_s)
    if frame.seconds_per_px > _NAMED_UP_TO_S_PER_PX:
        return QRectF(x - _DOT_PX * (side < 0), FLAG_STRIP_PX + row * (_DOT_PX + 2), _DOT_PX, _DOT_PX)
    width = _width_px(flag_name(item.label) + "?" * getattr(item, "unsure", False))
    return QRectF(x - width * (side < 0), FLAG_STRIP_PX + row * _ROW_PX, width, _FLAG_PX)


@cache
def _width_px(text: str) -> int:
    return QFontMetrics(small_font(bold=True)).horizontalAdvance(text) + 7
