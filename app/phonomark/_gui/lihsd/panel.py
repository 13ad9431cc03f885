"""The expert's panel: LiHSD's measures, ranges and thresholds, the Pearson chart and the parts' spectra."""

from dataclasses import replace
from functools import cached_property, partial

import pyqtgraph as pg
from PySide6.QtWidgets import QGridLayout, QTabWidget, QWidget

from phonomark._gui.document.document import Document
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.lihsd.carrying import CarryButton, described
from phonomark._gui.lihsd.stack_lane import part_colour
from phonomark._gui.panels.measures import MeasureTiles
from phonomark._gui.panels.settings_form import NumberBox, SettingsForm
from phonomark._gui.toolkit.charts import Chart
from phonomark._gui.toolkit.jobs import CoalescingJob
from phonomark._gui.toolkit.widgets import button, check_box, column, counted, holder, label, row, scrolling, tooltip
from phonomark._model.marking.imf_ranges import PARTS, PartName, level_of, part_with, range_of, with_level, with_range
from phonomark._services.lihsd import METHOD
from phonomark_algorithms import Measures, spectrum
from phonomark_algorithms._methods.lihsd import Fit, ImfSelection, Separation

PEARSON_LIMIT = 0.8
_LONGEST_SOUND_MS = 220
_SOURCES = {"proposal": "Proposed by LiHSD", "recording": "Saved with your marks", "study": "Your bands for the study"}
_PEARSON_TIP = "How unlike the whole sound each IMF is. The paper takes IMFs below 0.8 as the heart sounds."
_PLAIN_TIP = "Detect every stretch above a line, as the paper does, and name the sounds by their intervals."


def _cycles_told(separation: Separation) -> str:
    """Say whose cycles the measures rest on, and why no murmur may not mean none."""
    told = {
        "marks": f"Cycles: your {counted(separation.marked_beats, 'marked beat')}.",
        "sounds": f"Cycles: LiHSD's own S1 and S2. {separation.segmentation.message}",
        "murmur": "Cycles: the murmur's, taken as systolic. S1 and S2 are faint; mark a few to be sure.",
    }[separation.rhythm].strip()
    measures = separation.segmentation.measures
    if max(measures.t1_ms or 0, measures.t2_ms or 0) > _LONGEST_SOUND_MS:
        return "These sounds are too long for S1 and S2, so no measure holds. Raise the fundamental line."
    return f"{told} Murmur unknown: {separation.why_undecided}." if separation.why_undecided else told


def _fit_told(fit: Fit) -> str:
    """Say how well the fit and the choices before it agree with the marks."""
    figures = f"S1 and S2 {fit.after.sounds:.0f}% (before, {fit.before.sounds:.0f}%)"
    if fit.after.murmur is not None:
        figures += f", murmur {fit.after.murmur:.0f}% ({fit.before.murmur:.0f}%)"
    return f"Fitted. Agreement with your marks: {figures}." if fit.choices else f"Unchanged: a fit is worse. {figures}."


class SeparatePanel(QWidget):
    """The side panel of the Separate view. It edits the choices from the keyboard, and shows what they give."""

    def __init__(self, document: Document, workspace: Workspace) -> None:
        super().__init__()
        self._document, self._separator = document, document.separator
        theme, separator = document.services.theme, document.separator
        self._spectra_job = CoalescingJob(document.services.live, owner=self)
        self._charted: object = None
        self.tiles = MeasureTiles()
        self.boxes: dict[PartName, tuple[NumberBox, NumberBox, NumberBox]] = {}
        self.pearson = Chart(theme, "Pearson distance of each IMF", "IMF", "Pearson distance")
        self.pearson.setToolTip(_PEARSON_TIP)
        self._bars = pg.BarGraphItem(x=[], height=[], width=0.7, pen=pg.mkPen(None))
        self.pearson.box.addItem(self._bars)
        self.pearson.add_level(PEARSON_LIMIT)
        self.pearson.show_range((0.4, 8.6), (0, 1.04))
        self._spectra_layout = column()
        self._spectra_page = holder(self._spectra_layout)
        self.settings = SettingsForm(document.services, lambda _, setup: separator.change_setup(setup))
        self.tabs = QTabWidget()
        for page, title in (
            (self.pearson, "Pearson"),
            (self._spectra_page, "Spectra"),
            (scrolling(self.settings), "Settings"),
        ):
            self.tabs.addTab(page, title)
        self.tabs.setMinimumHeight(190)
        self.fit = button(
            "Fit to my marks", separator.fit_to_marks, "Choose ranges and thresholds from a few marked cycles"
        )
        self.again = button("Propose again", separator.propose_again, "Go back to the ranges and thresholds proposed")
        use = button("Use as proposals", partial(document.propose_from, METHOD), "Show these sounds as proposals")
        self.carry = CarryButton(document, workspace)
        self.source = label(kind="muted", wrap=True)
        self.cycles = label(wrap=True)
        # Room for its longest text, or the controls below would jump during a drag.
        self.cycles.setMinimumHeight(3 * self.cycles.fontMetrics().lineSpacing() + 2)
        self.plain = check_box("Plain crossing: set nothing aside", "Plain crossing", False, self._switch_plain)
        self.plain.setToolTip(tooltip(_PLAIN_TIP))
        buttons = (row(self.fit, self.again), row(use, self.carry))
        self._controls = holder(column(self._grid(), self.plain, self.source, *buttons))
        layout = column(label("LiHSD", "heading"), self.tiles, self.cycles, self._controls, self.tabs)
        layout.setStretchFactor(self.tabs, 1)
        layout.setContentsMargins(6, 0, 2, 0)
        self.setLayout(layout)
        separator.stack_changed.connect(self._show_choices)
        separator.choices_changed.connect(self._show_choices)
        document.session.edited.connect(self._show_source)
        separator.separated.connect(self._show_result)
        self.tabs.currentChanged.connect(self._show_result)
        self._show_choices()
        self._show_result()

    @cached_property
    def spectra(self) -> Chart:
        """The chart of the parts' spectra. It is made when first shown, which keeps opening a recording quick."""
        chart = Chart(self._document.services.theme, "Spectra of the parts", "Hz", "dB")
        self._spectra_layout.addWidget(chart)
        return chart

    def _grid(self) -> QGridLayout:
        grid = QGridLayout()
        for place, (text, tip) in enumerate(
            (("First", "The fastest IMF of the range"), ("Last", "The slowest"), ("Threshold", "The line's height")), 1
        ):
            grid.addWidget(label(text, "muted", tip=tip), 0, place)
        for line, part in enumerate(PARTS, 1):
            first, last = (
                NumberBox(f"{end} {part} IMF", (int(part == "fundamental"), 99)) for end in ("First", "Last")
            )
            level = NumberBox(f"Threshold of the {part} part", (0.1, 100), 1, "%")
            self.boxes[part] = (first, last, level)
            grid.addWidget(label(part.capitalize()), line, 0)
            for place, box in enumerate(self.boxes[part], 1):
                box.setMinimumWidth(44)
                grid.addWidget(box, line, place)
            for box in (first, last):
                box.setSpecialValueText("–" if part == "murmur" else "")
                box.valueChanged.connect(partial(self._type_range, part, box is first))
            level.valueChanged.connect(partial(self._type_level, part))
        return grid

    def _type_range(self, part: PartName, is_first: bool, value: float) -> None:
        if choices := self._separator.choices:
            number = int(value)
            first, last = range_of(choices, part) or (number, number)
            wanted = (number, max(last, number)) if is_first else (min(first, number), number)
            changed = with_range(choices, part, wanted) if number else replace(choices, murmur=None)
            self._separator.commit(f"Change the {part} IMFs", changed)
            self._show_choices()

    def _type_level(self, part: PartName, percent: float) -> None:
        if choices := self._separator.choices:
            self._separator.commit(f"Change the {part} threshold", with_level(choices, part, percent / 100))
            self._show_choices()

    def _switch_plain(self, is_plain: bool) -> None:
        if is_plain != self._separator.is_plain_crossing:
            self._separator.set_plain_crossing(is_plain)
            self._show_choices()

    def _show_choices(self) -> None:
        drawn, choices = self._separator.stack, self._separator.choices
        self._controls.setEnabled(choices is not None)
        self.plain.setChecked(self._separator.is_plain_crossing)
        self._show_source()
        if not (drawn and choices):
            self.cycles.setText("")
            self.tiles.show_measures(Measures())
            return
        for part, (first, last, level) in self.boxes.items():
            for box, number in zip((first, last), range_of(choices, part) or (0, 0), strict=True):
                box.blockSignals(True)
                box.setMaximum(len(drawn.traces))
                box.show_value(number)
            level.show_value(100 * level_of(choices, part))
        # The chart takes a third of a frame to draw, so it waits for the drop.
        charted = (drawn, choices.fundamental, choices.murmur)
        if self._charted != charted and not self._separator.dragging:
            self._charted = charted
            self._draw_pearson(drawn.stack.pearson_distances, choices)

    def _show_source(self) -> None:
        if fit := self._separator.fit:
            self.source.setText(_fit_told(fit))
        elif not self._separator.dragging:
            record = self._separator.bands()
            self.source.setText(f"{_SOURCES[self._separator.source]}: {described(record.bands)}." if record else "")

    def _draw_pearson(self, distances: tuple[float, ...], choices: ImfSelection) -> None:
        theme, numbers = self._document.services.theme, range(1, len(distances) + 1)
        parts = [part_with(choices, number) for number in numbers]
        brushes = [part_colour(theme, part) if part else theme.line for part in parts]
        self._bars.setOpts(x=list(numbers), height=list(distances), brushes=brushes)
        ticks = [(n, f"{n}{part[0].upper() if part else ''}") for n, part in zip(numbers, parts, strict=True)]
        self.pearson.x_axis.setTicks([ticks])
        self.pearson.show_range((0.4, len(distances) + 0.6), (0, 1.04))

    def _show_result(self, *_: object) -> None:
        theme, parts = self._document.services.theme, self._separator.parts
        if self.settings.isVisible():
            self.settings.show_method(METHOD, self._separator.setup)
        if not parts:
            return
        separation = parts.separation
        self.tiles.show_measures(separation.segmentation.measures)
        if separation.segmentation.measures.murmur_ms is None:
            self.tiles.values["murmur_ms"].setText("unknown" if separation.why_undecided else "none")
        self.cycles.setText(_cycles_told(separation))
        if self.tabs.currentWidget() is self._spectra_page:
            tracks = {
                "Fundamental": (separation.fundamental.signal, part_colour(theme, "fundamental")),
                "Murmur": (separation.murmur.signal, part_colour(theme, "murmur")),
                "Remainder": (separation.remainder, theme.muted),
            }
            self._spectra_job.request(
                lambda _: {name: (spectrum(track), colour) for name, (track, colour) in tracks.items()},
                self.spectra.show_spectra,
            )
