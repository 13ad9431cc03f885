"""Heart rate and intervals, as tiles."""

from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from phonomark._gui.toolkit.theme import small_font
from phonomark._gui.toolkit.widgets import label
from phonomark_algorithms import Measures

# Attribute, caption, format and explanation.
_TILES = (
    ("heart_rate_bpm", "Heart rate", "{:.0f} bpm", "Beats a minute"),
    ("t11_s", "Cycle", "{:.2f} s", "From one S1 to the next"),
    ("t12_s", "Systole", "{:.2f} s", "From S1 to S2"),
    ("t1_ms", "S1 length", "{:.0f} ms", "From the start of S1 to its end"),
    ("t2_ms", "S2 length", "{:.0f} ms", "From the start of S2 to its end"),
    ("murmur_ms", "Murmur", "{:.0f} ms", "Its length outside S1 and S2. It counts where it fills 20% of a phase"),
)
_FURTHER_TILES = (
    ("split_ms", "Split of S2", "{:.0f} ms", "From the peak of A2 to that of P2; negative where P2 comes first"),
    ("s1_to_click_ms", "S1 to click", "{:.0f} ms", "From peak to peak"),
    ("s2_to_snap_ms", "S2 to snap", "{:.0f} ms", "From peak to peak"),
    ("s2_to_s3_ms", "S2 to S3", "{:.0f} ms", "From peak to peak"),
    ("s4_to_s1_ms", "S4 to S1", "{:.0f} ms", "From peak to peak"),
)
_PAPER_TERMS = {"t11_s": " T11", "t12_s": " T12", "t1_ms": " T1", "t2_ms": " T2"}
_MURMUR_CAPTIONS = {"systole": "Systolic murmur", "diastole": "Diastolic murmur", "both": "Murmur in both"}


class MeasureTiles(QWidget):
    """A caption and a value for each measure. Those of the further sounds show only once such a sound is marked."""

    def __init__(self, *, paper_terms: bool = True) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 4)
        self._grid.setVerticalSpacing(0)
        self.captions: dict[str, QLabel] = {}
        self.values: dict[str, QLabel] = {}
        self._shown: list[str] = []
        for name, caption, _, tip in (*_TILES, *_FURTHER_TILES):
            self.captions[name] = label(caption + _PAPER_TERMS.get(name, "") * paper_terms, "muted", tip=tip)
            self.captions[name].setFont(small_font())
            self.values[name] = label("–", "heading", tip=tip)
        self.show_measures(Measures())

    def show_measures(self, measures: Measures) -> None:
        for name, _, form, _ in (*_TILES, *_FURTHER_TILES):
            value = getattr(measures, name)
            self.values[name].setText("–" if value is None else form.format(value))
        self.captions["murmur_ms"].setText(_MURMUR_CAPTIONS.get(measures.murmur_location or "", "Murmur"))
        if measures.murmur_location == "none":
            self.values["murmur_ms"].setText("short")  # A murmur is marked, or there would be no location.
        further = [name for name, *_ in _FURTHER_TILES if getattr(measures, name) is not None]
        if (shown := [*(name for name, *_ in _TILES), *further]) != self._shown:
            self._lay_out(shown)

    def _lay_out(self, shown: list[str]) -> None:
        for name in self._shown:
            self.captions[name].hide()
            self.values[name].hide()
        self._shown = shown
        for index, name in enumerate(shown):
            line, place = divmod(index, 3)
            self.captions[name].setContentsMargins(0, 5 * bool(line), 0, 0)
            self._grid.setColumnStretch(place, 1)
            for offset, widget in enumerate((self.captions[name], self.values[name])):
                self._grid.addWidget(widget, 2 * line + offset, place)
                widget.show()
