"""A read-only table over a list of values, which costs the same with ten rows or ten thousand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QFont, QPainter, QPaintEvent
from PySide6.QtWidgets import QHeaderView, QTableView

from phonomark._gui.toolkit.widgets import tooltip

_Row = TypeVar("_Row")
_Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_Role = Qt.ItemDataRole
_HEADER_ROLES = (_Role.DisplayRole, _Role.ToolTipRole, _Role.TextAlignmentRole)


@dataclass(frozen=True)
class Column(Generic[_Row]):
    """One column of a `ListTable`: its title, and how to get a cell from a row."""

    title: str
    value: Callable[[_Row], Any]
    """Gives text or a number, by which the column also sorts, or None."""
    digits: int | None = None
    """Set for numbers."""
    tip: str = ""
    colour: Callable[[_Row], str | None] | None = None
    widest: str = ""
    """A sample that sets the width. Without one, the column shares the room that is left."""

    def text(self, row: _Row) -> str:
        value = self.value(row)
        if value is None:
            return ""
        return str(value) if self.digits is None or isinstance(value, str) else f"{value:.{self.digits}f}"


class _Model(QAbstractTableModel):
    """The rows and columns, as Qt asks for them."""

    def __init__(self, parent: QTableView, columns: Sequence[Column[Any]]) -> None:
        super().__init__(parent)
        self.columns = columns
        self.rows: Sequence[Any] = ()

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return len(self.columns)

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        if role not in (_Role.DisplayRole, _Role.ToolTipRole, _Role.ForegroundRole, _Role.TextAlignmentRole):
            return None
        column, row = self.columns[index.column()], self.rows[index.row()]
        if role == _Role.TextAlignmentRole:
            return _alignment(column)
        if role == _Role.ForegroundRole:
            colour = column.colour and column.colour(row)
            return QColor(colour) if colour else None
        return column.text(row) if role == _Role.DisplayRole else tooltip(column.text(row))

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if role not in _HEADER_ROLES or orientation != Qt.Orientation.Horizontal:
            return None
        column = self.columns[section]
        answers: dict[int, Any] = {
            _Role.DisplayRole: column.title,
            _Role.ToolTipRole: tooltip(column.tip),
            _Role.TextAlignmentRole: _alignment(column),
        }
        return answers.get(role)


def _alignment(column: Column[Any]) -> Qt.AlignmentFlag:
    side = Qt.AlignmentFlag.AlignLeft if column.digits is None else Qt.AlignmentFlag.AlignRight
    return side | Qt.AlignmentFlag.AlignVCenter


class ListTable(QTableView):
    """A read-only table. It emits `picked` with a row's value when the user clicks it or moves to it."""

    picked = Signal(object)
    sorted = Signal()

    def __init__(
        self,
        name: str,
        columns: Sequence[Column[Any]],
        empty: str = "",
        *,
        sortable: bool = False,
        font: QFont | None = None,
        lines: int = 1,
    ) -> None:
        super().__init__()
        if font:
            self.setFont(font)
        self.empty = empty
        self._given: Sequence[Any] = ()
        self._model = _Model(self, columns)
        self.setModel(self._model)
        self.setAccessibleName(name)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setShowGrid(False)
        self.setWordWrap(lines > 1)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(lines * self.fontMetrics().height() + 6)
        self._lay_out_header(columns, sortable)
        self.picked_by_key = False
        self.clicked.connect(self._pick_clicked)

    @property
    def rows(self) -> Sequence[Any]:
        """In the order shown."""
        return self._model.rows

    def set_rows(self, rows: Sequence[Any]) -> None:
        self._given = rows
        header, scrolled = self.horizontalHeader(), self.verticalScrollBar().value()
        if header.isSortIndicatorShown() and 0 <= header.sortIndicatorSection() < len(self._model.columns):
            value = self._model.columns[header.sortIndicatorSection()].value
            descending = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
            known = sorted((row for row in rows if value(row) is not None), key=value, reverse=descending)
            rows = known + [row for row in rows if value(row) is None]
        self._model.beginResetModel()
        self._model.rows = rows
        self._model.endResetModel()
        self.verticalScrollBar().setValue(scrolled)

    def show_row(self, index: int | None) -> None:
        """Highlight a row, or none, without emitting `picked`."""
        if index is None:
            self.clearSelection()
        else:
            # After new rows, the scroll bar does not know its range until the layout has run.
            self.executeDelayedItemsLayout()
            self.setCurrentIndex(self._model.index(index, 0))
            self.scrollTo(self.currentIndex())

    def keyPressEvent(self, event: Any) -> None:
        before = self.currentIndex().row()
        super().keyPressEvent(event)
        if self.currentIndex().row() not in (before, -1):
            self.picked_by_key = True
            self.picked.emit(self.rows[self.currentIndex().row()])

    def keyboardSearch(self, search: str) -> None:
        """Turn off jumping to a row by its first letter, since letters are commands here."""

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.rows:
            with QPainter(self.viewport()) as painter:
                painter.setPen(self.palette().placeholderText().color())
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.viewport().rect().adjusted(10, 0, -10, 0), flags, self.empty)

    def _lay_out_header(self, columns: Sequence[Column[Any]], sortable: bool) -> None:
        header, width_of = self.horizontalHeader(), self.fontMetrics().horizontalAdvance
        header.setHighlightSections(False)
        header.setMinimumSectionSize(24)
        for index, column in enumerate(columns):
            if column.widest:
                header.resizeSection(
                    index, max(width_of(column.widest), width_of(column.title)) + (16 if sortable else 11)
                )
            else:
                header.setSectionResizeMode(index, QHeaderView.ResizeMode.Stretch)
        header.setSectionsClickable(sortable)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorShown(sortable)
        header.sortIndicatorChanged.connect(self._sort_again)

    def _pick_clicked(self, index: QModelIndex) -> None:
        self.picked_by_key = False
        self.picked.emit(self.rows[index.row()])

    def _sort_again(self) -> None:
        self.set_rows(self._given)
        self.sorted.emit()
