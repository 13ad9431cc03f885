"""The table at the top of the Compare panel: each lane's switches, and its scores in this recording."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLabel, QSizePolicy, QWidget

from phonomark._gui.context.study_lanes import Switch
from phonomark._gui.document.document import Document
from phonomark._gui.toolkit.theme import small_font
from phonomark._gui.toolkit.widgets import check_box, column, label, replaced, tooltip

_HEADINGS = (
    ("Show as lane", "Show the method's sounds in a lane of their own"),
    ("On\nwaveform", "Draw the start and end of its sounds over the waveform"),
    ("F1\n%", "Sounds found and rightly named, against those missed or false; 100 is perfect"),
    ("Errors", "Sounds that it missed, invented or named wrongly"),
    ("Cycles\nright %", "Cp: the share of cycles whose sounds are rightly named and enclose the gold peaks"),
)
_FIRST_FIGURE = 2
_TITLE_PX = 90
_Align = Qt.AlignmentFlag


class LaneTable(QWidget):
    """A row for every lane, whether it is switched on or not."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._lanes = document, document.services.lanes
        self._titles: dict[str, str] = {}
        self.figures: dict[str, list[QLabel]] = {}
        self.switches: dict[str, tuple[QCheckBox, QCheckBox]] = {}
        self.footnote = label(kind="muted", wrap=True)
        self.footnote.setFont(small_font())
        self._rows = QWidget()
        self._layout = column(self._rows, self.footnote)
        self._layout.setSpacing(2)
        self.setLayout(self._layout)
        document.services.lanes_changed.connect(self._show_lanes)
        document.scores.changed.connect(self._show_scores)
        document.results.changed.connect(self._show_scores)
        self._show_lanes()

    def _show_lanes(self) -> None:
        if list((titles := self._lanes.titles()).items()) != list(self._titles.items()):
            self._titles = titles
            self._rows = replaced(self._layout, self._rows, self._grid())
        as_lanes, as_overlays = self._lanes.switched_on("lane"), self._lanes.switched_on("overlay")
        for key, (lane, overlay) in self.switches.items():
            lane.setChecked(key in as_lanes)
            overlay.setChecked(key in as_overlays)
        self._show_scores()

    def _grid(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(2)
        grid.setHorizontalSpacing(5)
        grid.setColumnStretch(0, 1)
        grid.setColumnMinimumWidth(_FIRST_FIGURE, self.fontMetrics().horizontalAdvance("88.8*"))
        for at, (text, tip) in enumerate(_HEADINGS):
            heading = label(text, "muted", tip=tip)
            heading.setFont(small_font())
            side = _Align.AlignRight if at >= _FIRST_FIGURE else _Align.AlignHCenter if at else _Align.AlignLeft
            heading.setAlignment(side | _Align.AlignBottom)
            grid.addWidget(heading, 0, at)
        self.switches, self.figures = {}, {}
        for line, (key, title) in enumerate(self._titles.items(), 1):
            brief = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideMiddle, _TITLE_PX)
            lane = check_box(brief, title, False, partial(self._switch, "lane", key))
            lane.setToolTip(tooltip(f"{title}\n{self._lanes.segmenter(key).summary}"))
            lane.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            overlay = check_box("", f"Draw {title} over the waveform", False, partial(self._switch, "overlay", key))
            self.switches[key], self.figures[key] = (lane, overlay), [label() for _ in _HEADINGS[_FIRST_FIGURE:]]
            grid.addWidget(lane, line, 0)
            grid.addWidget(overlay, line, 1, _Align.AlignCenter)
            for at, figure in enumerate(self.figures[key], _FIRST_FIGURE):
                grid.addWidget(figure, line, at, _Align.AlignRight)
        return grid

    def _switch(self, switch: Switch, key: str, on: bool) -> None:
        self._lanes.set_switch(switch, key, on)
        self._document.services.lanes_changed.emit()

    def _show_scores(self, *_: object) -> None:
        results, remarks = self._document.results, []
        for key, labels in self.figures.items():
            texts = ["–" if results.is_stopped(key) else ""] * len(labels)
            if score := self._document.scores.by_lane.get(key):
                comparison, title = score.comparison, self._titles[key]
                signs = "*" * bool(score.own_count) + "!" * bool(results.warning(key))
                errors = sum(outcome.kind != "hit" for outcome in comparison.outcomes)
                texts = [percent(comparison.f1) + signs, str(errors), percent(comparison.cp)]
                if score.own_count:
                    share = f"{score.own_count} of {comparison.counts.gold} gold marks"
                    remarks.append(f"* {share} were accepted from {title}, and flatter it.")
                if results.warning(key):
                    remarks.append(f"! {title} comes with a warning.")
            for figure, text in zip(labels, texts, strict=True):
                figure.setText(text)
        self.footnote.setText("\n".join(remarks))
        self.footnote.setVisible(bool(remarks))


def percent(value: float | None) -> str:
    return "–" if value is None else f"{value:.1f}".replace("100.0", "100")
