"""Small pyqtgraph charts for panels and dialogs."""

from collections.abc import Mapping, Sequence

import pyqtgraph as pg
from PySide6.QtCore import QSize, Qt

from phonomark._gui.theme import Theme, small_font, tint
from phonomark_algorithms._parts import Spectrum

_DASHES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine, Qt.PenStyle.DashDotLine)


class Chart(pg.PlotWidget):  # type: ignore[misc]
    """A still chart. Its texts are the program's own, since pyqtgraph reads them as HTML."""

    def __init__(self, theme: Theme, name: str, x_title: str, y_title: str) -> None:
        super().__init__(background=theme.surface, enableMenu=False)
        self.theme = theme
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAntialiasing(True)
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()
        self.getPlotItem().layout.setContentsMargins(2, 8, 8, 2)
        for side, title in (("bottom", x_title), ("left", y_title)):
            axis = self.getAxis(side)
            axis.setPen(theme.line)
            axis.setTextPen(theme.muted)
            axis.setTickFont(small_font())
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=1)
            axis.setLabel(title, **{"color": theme.muted, "font-size": "11px"})

    def sizeHint(self) -> QSize:
        return QSize(260, 160)

    def add_level(self, y: float, *, dashed: bool = True) -> None:
        self.addItem(pg.InfiniteLine(y, 0, pg.mkPen(self.theme.text, style=_DASHES[dashed])))

    def add_points(self, xs: Sequence[float], ys: Sequence[float], colour: str, symbol: str = "o") -> None:
        self.plot(xs, ys, pen=None, symbol=symbol, symbolSize=6, symbolPen=None, symbolBrush=tint(colour, 0.6))

    def show_spectra(self, spectra: Mapping[str, tuple[Spectrum, str]]) -> None:
        """Draw each named spectrum in its colour, and with a dash of its own."""
        self.clear()
        self.addLegend((-1, 1), labelTextColor=self.theme.text, labelTextSize="8pt", verticalSpacing=-8, colCount=2)
        for index, (name, (spectrum, colour)) in enumerate(spectra.items()):
            pen = pg.mkPen(colour, width=1.5, style=_DASHES[index % len(_DASHES)])
            self.plot(spectrum.frequencies_hz, spectrum.level_db, pen=pen, name=name, antialias=True)
        top = max((float(spectrum.level_db.max()) for spectrum, _ in spectra.values()), default=0.0)
        self.setRange(xRange=(0, 500), yRange=(top - 60, top + 16), padding=0)
