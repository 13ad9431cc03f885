"""The dialog that scores the lanes over the whole study."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QTabWidget, QWidget

from phonomark._gui.context.services import AppServices
from phonomark._gui.dialogs.base import Dialog
from phonomark._gui.dialogs.paths import ask_target, save_bytes
from phonomark._gui.dialogs.score_view import ScoreView
from phonomark._gui.document.study_scorer import StudyScorer
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.toolkit.charts import Chart
from phonomark._gui.toolkit.widgets import STRETCH, button, choice, column, counted, holder, label, pick, row
from phonomark._services.evaluation import tables
from phonomark._services.evaluation.cases import FINAL
from phonomark._services.evaluation.differences import StudyScores
from phonomark_algorithms._scoring import CURVE_TOLERANCES_MS

_TABLE_KINDS = {"csv": ("CSV table", ".csv"), "markdown": ("Markdown table", ".md")}
_PROBLEMS_SHOWN = 3


class StudyScoresDialog(Dialog):
    """Shows the pooled scores, each recording's, two lanes' difference and the tolerance curves, as they come in."""

    def __init__(self, parent: QWidget, services: AppServices, workspace: Workspace) -> None:
        super().__init__(parent, "Methods over the study", 1080, 600)
        self._services, self._workspace = services, workspace
        self.scorer = StudyScorer(self, services, workspace.study)
        options = [("Labels beside the recordings", ""), *[("Final answers", FINAL)] * (len(workspace.raters) > 1)]
        options += [(f"Rater {name}", str(name)) for name in workspace.raters]
        self.gold = choice("The gold standard", options, self._start)
        self.gold.setMinimumContentsLength(22)
        has_references = workspace.document and workspace.document.others.references
        if len(workspace.raters) > 1 and not has_references:
            pick(self.gold, FINAL)
        elif any(entry.state == "finished" for entry in workspace.entries.values()) and not has_references:
            pick(self.gold, services.rater)
        self.progress, self.problems = label(kind="muted"), label(kind="problem", wrap=True)
        self.stop = button("Stop", self.scorer.stop)
        self.again = button("Score again", self._start, "With the lanes, files and marks as they are now")
        self.save = button("Save table…", self._save, "Save the table in view as CSV or Markdown")
        self.tabs = self._make_tabs()
        top = row(label("Gold standard", "heading"), self.gold, STRETCH, self.progress, self.stop, self.again)
        self.setLayout(column(top, self.tabs, self.problems, row(self.save, STRETCH, self.close_button()), margin=12))
        self.scorer.changed.connect(self._show)
        self.tabs.currentChanged.connect(self._show)
        workspace.listed.connect(self.close)
        workspace.opened.connect(self._close_if_blind)
        self._start()

    def done(self, result: int) -> None:
        self.scorer.cancel()
        super().done(result)

    def _make_tabs(self) -> QTabWidget:
        self.methods, self.tolerance, self.murmurs, self.unaided = (ScoreView() for _ in range(4))
        self.recordings, self.differing = ScoreView(self._open, sorted_by=2), ScoreView(self._open)
        self.first = choice("The lane to compare", (), self._show)
        self.second = choice("The lane to compare it with", (), self._show)
        for box in (self.first, self.second):
            box.setMinimumContentsLength(16)
        self.difference, self.verdict = label(kind="heading", wrap=True), label(kind="muted", wrap=True)
        self.chart = Chart(self._services.theme, "F1 against the tolerance", "Tolerance between centres (ms)", "F1 (%)")
        pair = row(self.first, label("against"), self.second, STRETCH)
        curves = column(self.chart, self.tolerance, margin=4)
        curves.setStretch(0, 3)
        curves.setStretch(1, 2)
        tabs = QTabWidget()
        tabs.addTab(holder(column(self.methods, margin=4)), "Methods")
        tabs.addTab(holder(column(self.recordings, margin=4)), "Recordings")
        tabs.addTab(holder(column(pair, self.difference, self.verdict, self.differing, margin=4)), "Difference")
        tabs.addTab(holder(curves), "Tolerance")
        tabs.addTab(holder(column(self.murmurs, margin=4)), "Murmurs")
        tabs.addTab(holder(column(self.unaided, margin=4)), "Unaided")
        return tabs

    def _close_if_blind(self, _document: object) -> None:
        if self._services.blind:
            self.close()

    def _start(self) -> None:
        self.scorer.start(self.gold.currentData() or None)
        titles = self.scorer.scores.methods
        for box, usual in ((self.first, titles[-1]), (self.second, titles[0])):
            picked = box.currentText()
            box.clear()
            box.addItems(titles)
            box.setCurrentText(picked if picked in titles else usual)
        self._show()

    def _show(self, *_: object) -> None:
        """Fill the tab in view."""
        scorer, scores = self.scorer, self.scorer.scores
        self.stop.setVisible(scorer.is_running)
        self.again.setVisible(not scorer.is_running)
        self.save.setEnabled(bool(scores.recordings) and not scorer.is_running)
        self.progress.setText(f"{len(scores.recordings):,} of {counted(scorer.total, 'recording')} scored")
        more = len(scorer.problems) - _PROBLEMS_SHOWN
        lines = scorer.problems[:_PROBLEMS_SHOWN] + [f"There {'is' if more == 1 else 'are'} {more:,} more."] * (
            more > 0
        )
        self.problems.setText("\n".join(lines))
        self.problems.setVisible(bool(lines))
        empty = "Scoring…" if scorer.is_running else "No recording has this gold standard."
        view, is_done = self._view(), bool(scores.recordings) and not scorer.is_running
        if view is self.methods:
            table = tables.methods_table(scores)
            view.show_table(table if scores.recordings else replace(table, rows=()), empty)
        elif view is self.recordings:
            view.show_table(tables.recordings_table(scores), empty)
        elif view is self.differing:
            self._show_difference(scores, empty)
        elif view is self.murmurs:
            view.show_table(tables.murmur_table(scores), "The gold standard has no murmur." if is_done else empty)
        elif view is self.unaided:
            view.show_table(tables.aid_table(scores), "This needs unaided and aided readings." if is_done else empty)
        else:
            self._show_tolerance(scores, empty)

    def _view(self) -> ScoreView:
        views = (self.methods, self.recordings, self.differing, self.tolerance, self.murmurs, self.unaided)
        return views[self.tabs.currentIndex()]

    def _show_difference(self, scores: StudyScores, empty: str) -> None:
        first, second = self.first.currentText(), self.second.currentText()
        if first not in scores.methods or second not in scores.methods:
            return
        table = tables.differing_table(scores, first, second)
        sentences = tables.difference_in_words(scores, first, second) if first != second else []
        self.difference.setText(" ".join(sentences[:1]))
        self.verdict.setText(" ".join(sentences[1:]))
        if scores.recordings:
            empty = "Their F1 is the same in every recording." if first != second else "Choose two different lanes."
        self.differing.show_table(table, empty)

    def _show_tolerance(self, scores: StudyScores, empty: str) -> None:
        table = tables.tolerance_table(scores)
        self.tolerance.show_table(table if scores.recordings else replace(table, rows=()), empty)
        curves = {method: summary.score.f1_by_tolerance for method, summary in scores.summaries.items()}
        self.chart.show_percentages(CURVE_TOLERANCES_MS, curves)

    def _save(self) -> None:
        """Save the table in view, in the order shown. The problems are left out, since they name folders."""
        view = self._view()
        rows, notes = list(view.table.rows), [*view.scores.notes]
        if view is self.differing:
            rows.insert(0, tables.pooled_difference_row(self.scorer.scores, *view.scores.headings[2:4]))
            notes += filter(None, [self.verdict.text()])
        notes.append(f"Gold standard: {self.gold.currentText()}. {self.progress.text()}.")
        table = replace(view.scores, rows=rows, notes=notes)

        def write(path: Path, kind: str) -> None:
            save_bytes(self._services, path, table.as_csv() if kind == "csv" else table.as_markdown().encode())

        name = self.tabs.tabText(self.tabs.currentIndex()).lower()
        ask_target(self, "Save the table", (self._workspace.folder or Path()) / f"scores {name}", _TABLE_KINDS, write)

    def _open(self, name: str) -> None:
        self._services.view_wanted.emit("compare")
        self._workspace.open_recording(next(each.path for each in self.scorer.scores.recordings if each.name == name))
