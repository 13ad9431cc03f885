"""Commands about the whole study: opening it, moving through it, who is rating, and writing it out."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from phonomark._gui import dialogs
from phonomark._gui.context.actions import Handlers
from phonomark._gui.context.services import AppServices
from phonomark._gui.dialogs.base import ask
from phonomark._gui.dialogs.paths import ask_folder, ask_recordings, ask_target
from phonomark._gui.dialogs.rater import RaterDialog
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.handlers.finishing import FinishCommands
from phonomark._gui.toolkit.widgets import message_box
from phonomark._services import lihsd
from phonomark._services.study.final import DONE_STATES
from phonomark._services.study.reader import StudyPaths
from phonomark._services.system.examples import write_examples
from phonomark_algorithms import Control


class StudyCommands:
    """The handlers of the File and Study menus that do not need an open recording's lanes."""

    def __init__(self, window: QWidget, services: AppServices, workspace: Workspace) -> None:
        self._window, self._services, self._workspace = window, services, workspace
        self._announced, self._after_planning = workspace.listing, ""
        # Later than the window's own handler, which clears the notices.
        workspace.opened.connect(lambda document: services.files.post(self._announce) if document else None)
        workspace.entry_changed.connect(self._offer_second_readings)

    def handlers(self) -> Handlers:
        """Return the commands that make sense in the present state."""
        window, services, workspace = self._window, self._services, self._workspace
        handlers: dict[str, Callable[[], object]] = {
            "open_files": lambda: ask_recordings(window, workspace.folder, workspace.open_paths),
            "open_folder": lambda: ask_folder(window, "Open folder", workspace.folder, self._open),
            "open_examples": lambda: services.files.submit("Making examples", lambda _: write_examples(), self._open),
            "record": self._record,
            "rater": lambda: RaterDialog(window, services.preferences.rater, self._change_rater).open(),
            "marks_folder": self._toggle_marks_folder,
        }
        if workspace.entries:
            handlers |= {"previous_recording": partial(self._step, -1), "next_recording": partial(self._step, 1)}
        if services.plan and services.plan.handed_out:
            del handlers["rater"]
        if document := workspace.document:
            handlers |= FinishCommands(window, workspace, document, self._export).handlers()
        return handlers if workspace.listing.holds_back(workspace.entries.values()) else handlers | self._for_a_lead()

    def _for_a_lead(self) -> dict[str, Callable[[], object]]:
        """Return the commands that show or change what a plan keeps from its raters."""
        window, services, workspace, folder = self._window, self._services, self._workspace, self._workspace.folder
        handlers: dict[str, Callable[[], object]] = {}
        if folder:
            handlers["define_labels"] = lambda: dialogs.StudyLabelsDialog(window, services, folder).open()
        if (top := workspace.listing.plan_folder or folder) and not services.blind.names:
            handlers["plan"] = lambda: dialogs.PlanDialog(window, services, top, self._follow_plan).open()
        if workspace.entries and not services.blind.proposals:
            handlers["adjudicate"] = self._toggle_adjudicating
        if workspace.entries and folder and not services.blind:
            handlers |= {
                "study_scores": lambda: dialogs.StudyScoresDialog(window, services, workspace).show(),
                "export_study": self._export,
                "report_study": lambda: self._report(workspace.study, "study", ("neural",)),
                "release": lambda: dialogs.ReleaseDialog(window, services, folder).open(),
            }
        if workspace.document and not services.blind:
            path = workspace.document.recording.path
            # LiHSD adds the murmur finding; over a whole study it would take too long.
            handlers["report_recording"] = partial(self._report, path, path.stem, ("neural", lihsd.METHOD))
        return handlers

    def _open(self, path: Path) -> None:
        self._workspace.open_paths([path])

    def _follow_plan(self, summary: str) -> None:
        self._after_planning = summary
        self._workspace.reload_with(lambda: None)

    def _announce(self) -> None:
        """Tell a rater what the plan asks, until they have finished a recording, and a lead what it came to."""
        services, workspace, plan = self._services, self._workspace, self._services.plan
        entries = list(workspace.entries.values())
        is_at_start = not any(entry.state in DONE_STATES for entry in entries)
        if plan and plan.briefing and is_at_start:
            show = lambda: message_box(self._window, plan.briefing).open()  # noqa: E731
            services.notify("The study's lead has instructions for you.", "Read them", show, topic="instructions")
        if services.enforced.proposals:
            services.say("The plan has you mark this recording without proposals.")
        if workspace.listing.problem and workspace.listing is not self._announced:
            services.notify(workspace.listing.problem)
        if self._after_planning:
            advice = f" You are now one of its raters; to lead meanwhile, use another name than {services.rater}."
            services.notify(self._after_planning + advice * bool(plan))
        self._announced, self._after_planning = workspace.listing, ""
        self._offer_second_readings()

    def _offer_second_readings(self) -> None:
        workspace, name = self._workspace, self._workspace.listing.second_name
        if name and workspace.entries and all(entry.state in DONE_STATES for entry in workspace.entries.values()):
            begin = partial(workspace.reload_with, lambda: setattr(self._services, "planned_name", name))
            text = "Your first readings are done. Some recordings are to be read again, best after a few days."
            self._services.notify(text, "Begin the second readings", begin, topic="second readings")

    def _step(self, step: int) -> None:
        if path := self._workspace.neighbour(step):
            self._workspace.open_recording(path)
        else:
            self._services.say(f"This is the {'last' if step > 0 else 'first'} recording in the list.")

    def _change_rater(self, name: str) -> None:
        def change() -> None:
            self._services.preferences.rater, self._services.adjudicating, self._services.planned_name = name, False, ""

        self._workspace.reload_with(change)

    def _toggle_adjudicating(self) -> None:
        def change() -> None:
            self._services.adjudicating = not self._services.adjudicating
            self._services.preferences.view = "raters"

        self._workspace.reload_with(change)

    def _toggle_marks_folder(self) -> None:
        def use(folder: Path | None) -> None:
            self._services.learn_names([folder] if folder else [])
            self._workspace.reload_with(lambda: setattr(self._services.preferences, "marks_folder", str(folder or "")))

        if self._services.marks_folder:
            question = f"Marks are kept in {self._services.marks_folder}, and those saved so far will stay there."
            ask(self._window, question, {"Keep marks beside the recordings": partial(use, None)})
        else:
            ask_folder(self._window, "Choose a folder for marks", self._workspace.folder, use)

    def _record(self) -> None:
        workspace = self._workspace

        def record_into(folder: Path) -> None:
            dialogs.RecordDialog(self._window, self._services, folder, partial(workspace.open_paths, [folder])).open()

        if workspace.folder:
            record_into(workspace.folder)
        else:
            ask_folder(self._window, "Choose the study's folder to record into", None, record_into)

    def _export(self) -> None:
        dialogs.ExportStudyDialog(self._window, self._services, self._workspace).open()

    def _report(self, study: StudyPaths, stem: str, methods: tuple[str, ...]) -> None:
        services = self._services

        def write(out: Path, kind: str, control: Control) -> Path:
            from phonomark._services.study.report import write_report

            services.compiler.wait(control)
            write_report(
                study,
                out,
                marks_folder=services.marks_folder,
                analyzer=services.analyzer,
                methods=methods,
                control=control,
                codes=kind == "coded",
            )
            return out

        def offer(out: Path) -> None:
            services.notify(f"Wrote {out}.", "Open it", lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(out)))

        ask_target(
            self._window,
            "Write a report",
            (self._workspace.folder or Path()) / f"{stem} report",
            {"html": ("Web page", ".html"), "coded": ("Web page with raters under codes", ".html")},
            lambda out, kind: services.study.submit("Writing the report", partial(write, out, kind), offer),
        )
