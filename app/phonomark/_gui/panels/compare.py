"""The Compare panel: the gold standard, every lane's switches and scores, and one lane's errors and settings."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QTabWidget, QWidget

from phonomark._gui.context.actions import Actions
from phonomark._gui.context.preferences import MethodSetup
from phonomark._gui.document.document import Document
from phonomark._gui.document.results import INTERACTIVE_METHOD
from phonomark._gui.lanes.strip import outcome_text
from phonomark._gui.panels.add_lane import AddLaneMenu
from phonomark._gui.panels.lane_table import LaneTable, percent
from phonomark._gui.panels.settings_form import LaneSettings, WorkingPage
from phonomark._gui.toolkit.table import Column, ListTable
from phonomark._gui.toolkit.theme import small_font
from phonomark._gui.toolkit.widgets import button, choice, column, counted, holder, label, pick, row, scrolling
from phonomark._services.analysis.segmenters import BuiltIn, Segmenter
from phonomark_algorithms._methods import METHODS
from phonomark_algorithms._scoring import Outcome

_QP_TIP = (
    "The geometric mean of the shares of true and of found sounds that are in the right place, whatever their name"
)


class ComparePanel(QWidget):
    """The side panel of the Compare view. The lane that is picked under the table is the one that the tabs show."""

    def __init__(self, document: Document, actions: Actions) -> None:
        super().__init__()
        self._document, self._services, self._lanes = document, document.services, document.services.lanes
        self.gold = choice("The marks that the methods are scored against", (), self._pick_gold)
        self._problems = label(kind="problem", wrap=True)
        self.table = LaneTable(document)
        self.add = button("Add lane", lambda: None, "Your own method, results made elsewhere, or other settings")
        self.add_menu = AddLaneMenu(self, document, self._add)
        self.add.setMenu(self.add_menu)
        # Qt sends no leave event when a dialog opens from the menu, and the button would stay lit.
        self.add_menu.aboutToHide.connect(lambda: self.add.setAttribute(Qt.WidgetAttribute.WA_UnderMouse, False))
        score = actions.button("study_scores")
        score.setText("Score the study…")
        self.lane = choice("The lane to look into", (), self._pick_lane)
        self.remove = button("Remove", self._remove, "Remove this lane from the study")
        self.warning = label(kind="problem", wrap=True)
        self.tabs = self._make_tabs()
        gold, lane = row(label("Gold standard", "heading"), self.gold), row(label("Lane", "heading"), self.lane)
        lane.addWidget(self.remove)
        layout = column(gold, self._problems, self.table, row(self.add, score), lane, self.warning, self.tabs)
        for line in (gold, lane):
            line.setStretch(1, 1)
        layout.setStretchFactor(self.tabs, 1)
        layout.setContentsMargins(6, 0, 2, 0)
        self.setLayout(layout)
        document.scores.changed.connect(self._show_scores)
        self._services.lanes_changed.connect(self._show_scores)
        self.tabs.currentChanged.connect(self._show_lane)
        self._lanes.remember()
        _offer(self.lane, self._lanes.titles())
        pick(self.lane, self._lanes.picked)
        self._show_scores()

    def _make_tabs(self) -> QTabWidget:
        self.errors = ListTable(
            "Errors of the lane",
            [
                Column[Outcome]("At s", lambda error: error.time_s, 2, widest="0000.00"),
                Column[Outcome]("Error", outcome_text),
            ],
        )
        self.errors.picked.connect(lambda error: self._document.go_to(error.time_s))
        self.working = WorkingPage(self._document)
        self.settings = LaneSettings(self._services, self._change_lane)
        self.qp = label(kind="muted", tip=_QP_TIP)
        legend = label("In the lanes:  ✓ hit   ○ missed   × false   ⇌ swapped", "muted")
        page = column(self.errors, self.qp, legend)
        page.setSpacing(2)
        for small in (self.qp, legend):
            small.setFont(small_font())
        tabs = QTabWidget()
        tabs.addTab(holder(page), "Errors")
        tabs.addTab(self.working, "Working")
        self._settings_page = scrolling(self.settings)
        tabs.addTab(self._settings_page, "Settings")
        tabs.setMinimumHeight(170)
        return tabs

    def _pick_gold(self) -> None:
        self._document.scores.pick_gold(self.gold.currentData())

    def _pick_lane(self) -> None:
        """Show the picked lane in the tabs, and switch it on if it is off."""
        if (key := self.lane.currentData()) not in self._lanes.switched_on("lane"):
            self._lanes.set_switch("lane", key, True)
            self._services.lanes_changed.emit()
        self._show_lane()

    def _add(self, segmenter: Segmenter, to_be_set: bool) -> None:
        key = self._lanes.add(segmenter)
        self._services.lanes_changed.emit()
        pick(self.lane, key)
        if to_be_set:
            self.tabs.setCurrentWidget(self._settings_page)
        self._show_lane()

    def _remove(self) -> None:
        self._lanes.remove(self.lane.currentData())
        self._services.lanes_changed.emit()

    def _change_lane(self, segmenter: Segmenter) -> None:
        key = self.lane.currentData()
        if key == INTERACTIVE_METHOD and isinstance(segmenter, BuiltIn):
            self._document.separator.change_setup(MethodSetup(segmenter.preset, segmenter.changes))
            self._lanes.remember()
        else:
            self._lanes.change(key, segmenter)
        self._services.lanes_changed.emit()

    def _show_scores(self) -> None:
        scores, problems = self._document.scores, self._document.others.problems
        _offer(self.gold, {name: name + " (out of date)" * (name in scores.out_of_date) for name in scores.golds})
        pick(self.gold, scores.gold_name)
        lines = [f"{problem.path.name}: {problem.cause}" for problem in problems]
        if scores.gold_name in scores.out_of_date:
            lines.append("This consensus is out of date: its raters have changed their work since.")
        if (gold := scores.golds[scores.gold_name]).disputes:
            lines.append(f"Not scored: {counted(len(gold.disputes), 'open dispute')}, over {gold.disputed_s:.1f} s.")
        self._problems.setText("\n".join(lines))
        self._problems.setVisible(bool(lines))
        _offer(self.lane, self._lanes.titles())
        self._show_lane()

    def _show_lane(self, *_: object) -> None:
        document, key = self._document, self.lane.currentData()
        self._lanes.picked = key
        score, warning = document.scores.by_lane.get(key), document.results.warning(key)
        self.remove.setVisible(key not in METHODS)
        self.warning.setText(warning)
        self.warning.setVisible(bool(warning))
        if score or key in document.results.by_lane or key in self._lanes.switched_on("lane", "overlay"):
            note = "No errors." if score else document.results.note(key) or "Make some marks to score against."
        else:
            note = "This lane is switched off."
        self.errors.empty = note
        self.errors.set_rows([each for each in score.comparison.outcomes if each.kind != "hit"] if score else [])
        self.qp.setText(f"Prediction power (Qp): {percent(score.comparison.qp)}%" if score else "")
        self.working.show_lane(key)
        if self.tabs.currentWidget() is self._settings_page:
            segmenter, setup = self._lanes.segmenter(key), document.separator.setup
            is_interactive = key == INTERACTIVE_METHOD
            self.settings.show_lane(BuiltIn(key, setup.preset, setup.changes) if is_interactive else segmenter)


def _offer(box: QComboBox, texts: dict[str, str]) -> None:
    """Give a drop-down list these texts, by value, and keep what is picked if it is still among them."""
    if list(texts.items()) != [(box.itemData(index), box.itemText(index)) for index in range(box.count())]:
        picked = box.currentData()
        box.clear()
        for value, text in texts.items():
            box.addItem(text, value)
        pick(box, picked)
