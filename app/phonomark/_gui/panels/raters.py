"""Agreement among raters, and adjudication."""

from collections.abc import Sequence

from PySide6.QtWidgets import QFormLayout, QTabWidget, QWidget

from phonomark._gui.context.actions import Actions
from phonomark._gui.dialogs.agreement import AgreementDialog
from phonomark._gui.document.document import Document
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.panels.disputed_findings import DisputedFindings
from phonomark._gui.panels.disputes import Disputes
from phonomark._gui.panels.further_agreement import FurtherAgreementTable
from phonomark._gui.panels.progress import Progress
from phonomark._gui.toolkit.charts import Chart
from phonomark._gui.toolkit.jobs import CoalescingJob
from phonomark._gui.toolkit.table import Column, ListTable
from phonomark._gui.toolkit.theme import small_font
from phonomark._gui.toolkit.widgets import button, choice, column, counted, holder, label, row
from phonomark._model.raters.agreement import KAPPA_UNIT, SAME_PROPOSAL, Agreement, Pair
from phonomark._services.study.reader import read_study
from phonomark._services.study.study_agreement import StudyAgreement, agreement_of, study_agreement
from phonomark_algorithms import Control

_FIGURES = (
    ("F1", "The share of sounds that both raters marked and named alike; 100 is full agreement"),
    ("Kappa", f"Agreement beyond chance, over {KAPPA_UNIT}"),
    ("Same proposal", f"This is {SAME_PROPOSAL}. There, the method agrees with itself"),
    ("Timing", "The mean difference between peaks, and the limits that hold 95% of the differences"),
)
_MOST_POINTS = 3000


class RatersPanel(QWidget):
    """The panel of the Raters view."""

    def __init__(self, document: Document, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._document, self._services, self._workspace = document, document.services, workspace
        self._measuring = CoalescingJob(document.services.live, owner=self)
        self.scope = choice(
            "What the figures cover", (("this recording", False), ("the whole study", True)), self._measure
        )
        self.figures = {name: label("–", "heading", tip=tip) for name, tip in _FIGURES}
        form = QFormLayout()
        form.setVerticalSpacing(2)
        for name, tip in _FIGURES:
            form.addRow(label(name, "muted", tip=tip), self.figures[name])
        self._note = label(kind="muted", wrap=True)
        self.chart = Chart(document.services.theme, "Bland-Altman plot", "Mean time of the peak (s)", "Difference (ms)")
        self.chart.setMinimumHeight(140)
        self._legend = label("Bland-Altman:  ● S1   ▼ others   — bias   - - limits", "muted")
        self._legend.setFont(small_font())
        self.pairs = ListTable(
            "Pairs of raters",
            [
                Column[Pair]("Raters", lambda pair: f"{pair.first}, {pair.second}"),
                Column[Pair]("F1", lambda pair: pair.agreement.f1, 1, widest="100.0"),
                Column[Pair]("Kappa", lambda pair: pair.agreement.kappa, 2, widest="Kappa"),
                Column[Pair]("Same", lambda pair: pair.agreement.same_proposal, 0, "Same proposal, %", widest="Same"),
            ],
        )
        self.pairs.setMaximumHeight(100)
        self.further = FurtherAgreementTable()
        adjudicating = document.services.adjudicating
        text, tip = "Stop adjudicating" if adjudicating else "Adjudicate", "Build one consensus set from all raters"
        self.adjudicate = button(text, actions["adjudicate"].trigger, tip, primary=not adjudicating)
        tip = "Every figure over the study: intervals, unaided readings, second readings, trainees and groups"
        tables = button("Tables…", lambda: AgreementDialog(self, document.services, workspace).open(), tip)
        if document.services.blind or document.services.plan:
            tables.hide()
        self.scope.setEnabled(not document.services.plan)
        self.adjudicate.setEnabled(not workspace.listing.holds_back(workspace.entries.values()))
        scope = row(label("Agreement in", "heading"), self.scope, tables)
        scope.setStretch(1, 1)
        figures = column(scope, form, self._note, self.chart, self._legend, self.pairs, self.further)
        figures.setStretchFactor(self.chart, 1)
        self.tabs = QTabWidget(tabBarAutoHide=True, documentMode=True)
        if adjudicating:
            self.disputes, self.disputed_findings = Disputes(document), DisputedFindings(document)
            self.tabs.addTab(holder(column(self.disputes, self.disputed_findings)), "Disputes")
        self.tabs.addTab(holder(figures), "Agreement")
        overview = workspace.overview
        if overview.is_wanted:
            self.progress = Progress(workspace)
            self.tabs.addTab(self.progress, "Progress")
            self.tabs.setCurrentIndex(self.tabs.count() - 1 if overview.is_on_show else 0)
            self.tabs.currentChanged.connect(
                lambda _: setattr(overview, "is_on_show", self.tabs.currentWidget() is self.progress)
            )
        layout = column(self.tabs, self.adjudicate)
        layout.setContentsMargins(6, 0, 2, 0)
        self.setLayout(layout)
        document.adjudicator.changed.connect(self._show_dispute)
        document.others.changed.connect(self._follow)
        document.session.edited.connect(self._follow)
        self._measure()

    def _show_dispute(self) -> None:
        if self._document.adjudicator.current:
            self.tabs.setCurrentIndex(0)

    def _follow(self) -> None:
        if not self.scope.currentData():
            self._measure()

    def _measure(self) -> None:
        services = self._services
        services.study.drop(self)
        self._measuring.cancel()
        if self.scope.currentData():
            self._show(Agreement(()), "Reading every rater's marks…")
            paths, marks_folder = self._workspace.study, services.marks_folder

            def work(control: Control) -> StudyAgreement:
                return study_agreement(read_study(paths, marks_folder), None, control)

            stopped = lambda problem: self._note.setText(problem or "Cancelled.")  # noqa: E731
            services.study.submit("Agreement", work, self._show_study, on_stopped=stopped, owner=self)
        else:
            stored, edited = self._document.others.stored, self._document.session.annotation
            problems = [f"{each.path.name}: {each.cause}" for each in self._document.others.problems]
            self._measuring.request(
                lambda _: agreement_of(stored.with_unsaved(edited).chosen(None) if stored else ()),
                lambda found: self._show(found, *problems),
            )

    def _show_study(self, study: StudyAgreement) -> None:
        covered = f"{counted(len(study.by_recording), 'recording')} with two or more raters."
        self._show(study.pooled, covered, *(f"{each.path.name}: {each.cause}" for each in study.problems[:3]))

    def _show(self, agreement: Agreement, *notes: str) -> None:
        limits = f"  ({agreement.limits_ms[0]:+.0f} to {agreement.limits_ms[1]:+.0f})" if agreement.limits_ms else ""
        for name, value, form in (
            ("F1", agreement.f1, "{:.1f}"),
            ("Kappa", agreement.kappa, "{:.2f}"),
            ("Same proposal", agreement.same_proposal, "{:.0f}% of the matches"),
            ("Timing", agreement.bias_ms, "{:+.1f} ms" + limits),
        ):
            self.figures[name].setText("–" if value is None else form.format(value))
        lonely = "Agreement needs two raters. Each opens this folder under a name of their own (Study menu)."
        self._note.setText("\n".join(notes) or ("" if agreement.pairs else lonely))
        self._note.setVisible(bool(self._note.text()))
        self.pairs.set_rows(agreement.pairs)
        self.pairs.setVisible(len(agreement.pairs) > 1)
        self.further.show_agreement(agreement)
        self._draw(agreement)

    def _draw(self, agreement: Agreement) -> None:
        """Draw S1 as circles and other sounds as triangles, with the bias and the limits of agreement."""
        chart, differences = self.chart, agreement.differences
        chart.clear()
        chart.content.setVisible(bool(differences))
        self._legend.setVisible(bool(differences))
        shown = differences[:: len(differences) // _MOST_POINTS + 1]
        for is_s1, symbol in ((True, "o"), (False, "t")):
            own = [each for each in shown if (each.label == "S1") == is_s1]
            colour = chart.theme.labels["S1" if is_s1 else "S2"]
            chart.add_points([each.time_s for each in own], [each.peak_ms for each in own], colour, symbol)
        levels: Sequence[float] = agreement.limits_ms or ()
        if agreement.bias_ms is not None:
            chart.add_level(agreement.bias_ms, dashed=False)
        for level in levels:
            chart.add_level(level)
        reach = 1.15 * max((5.0, *map(abs, levels), *(abs(each.peak_ms) for each in shown)))
        chart.show_range(None, (-reach, reach))
