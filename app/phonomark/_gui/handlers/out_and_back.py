"""Handing recordings out, sending work back and taking it back, and telling of marks files that nothing uses."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from phonomark._gui.context.actions import Handlers
from phonomark._gui.context.services import AppServices
from phonomark._gui.dialogs.base import Dialog
from phonomark._gui.dialogs.paths import ask_file, ask_target
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.toolkit.widgets import button, choice, column, counted, label, message_box, row
from phonomark._model.errors import FileError
from phonomark._model.raters.plan import Plan
from phonomark._services.study.hand_out import Parcel, hand_out, send_back, unpack_hand_out
from phonomark._services.study.reader import read_study
from phonomark._services.study.take_back import Receipt, is_sent_back, take_back
from phonomark_algorithms import Control

_ZIP = {"zip": ("Zip file", ".zip")}
_MOST_SHOWN = 8


class HandOutDialog(Dialog):
    """Asks whose recordings to hand out."""

    def __init__(self, parent: QWidget, plan: Plan, on_chosen: Callable[[str], None]) -> None:
        super().__init__(parent, "Hand out", 460, 170)
        raters = [(f"{name}: {counted(len(plan.of(name)), 'reading')}", str(name)) for name in plan.readers]
        self.rater = choice("The rater", raters, lambda: None)
        words = (
            "The rater gets one zip file with their recordings under neutral names, without tags, and their part of"
            " the plan. The key stays in this study."
        )
        self.accepted.connect(lambda: on_chosen(self.rater.currentData()))
        buttons = row(None, self.close_button(), button("Save…", self.accept, primary=True))
        self.setLayout(column(label(words, wrap=True), self.rater, buttons, margin=14))


class OutAndBack:
    """The handlers that move work between a study's lead and its raters."""

    def __init__(self, window: QWidget, services: AppServices, workspace: Workspace) -> None:
        self._window, self._services, self._workspace = window, services, workspace
        workspace.received.connect(self._receive)
        workspace.sending_wanted.connect(self._send_back)
        workspace.listed.connect(self._look_for_strays)

    def handlers(self) -> Handlers:
        """Return the rater's command in a hand-out, and the lead's in a study that has a plan."""
        plan, folder = self._workspace.listing.plan, self._workspace.folder
        if not plan:
            return {}
        if plan.handed_out:
            return {"send_back": self._send_back}
        if self._workspace.listing.holds_back(self._workspace.entries.values()):
            return {}
        return {
            "hand_out": lambda: HandOutDialog(self._window, plan, self._hand_out).open(),
            "take_back": lambda: ask_file(self._window, "Take back", folder, lambda path: self._take_back([path])),
        }

    def _hand_out(self, rater: str) -> None:
        services, folder = self._services, self._workspace.folder or Path()

        def write(out: Path, _kind: str) -> None:
            work = partial(hand_out, folder, rater, out, services.marks_folder)
            services.study.submit("Handing out", work, partial(self._tell_written, out, rater))

        ask_target(self._window, f"Hand out to {rater}", folder.parent / f"hand-out for {rater}", _ZIP, write)

    def _send_back(self) -> None:
        services, workspace = self._services, self._workspace
        folder = workspace.folder or Path()

        def write(out: Path, _kind: str) -> None:
            open_work = workspace.document.session.work if workspace.document else None

            def work(control: Control) -> Parcel:
                if open_work:
                    open_work.flush()
                return send_back(folder, out, services.marks_folder, control)

            # On the worker that saves the recordings which were left, so that it comes after them.
            services.files.submit("Packing", work, partial(self._tell_written, out, "the study's lead"))

        ask_target(self._window, "Send back", Path.home() / f"marks by {services.rater}", _ZIP, write)

    def _tell_written(self, out: Path, receiver: str, parcel: Parcel) -> None:
        show = partial(QDesktopServices.openUrl, QUrl.fromLocalFile(out.parent))
        self._services.notify(f"{parcel.sentence(out)} Send it to {receiver}.", "Show its folder", show)
        if parcel.problems:
            self._show(f"Left out: {len(parcel.problems):,}.", parcel.problems)

    def _receive(self, paths: list[Path]) -> None:
        """Take back the files that were dropped or opened if they are a rater's work, or else open the hand-out."""
        folder = self._workspace.folder

        def sort(control: Control) -> Path | None:
            if any(is_sent_back(path, folder) for path in paths):
                return None
            return unpack_hand_out(paths[0], control)

        def proceed(unpacked: Path | None) -> None:
            if unpacked:
                self._workspace.open_paths([unpacked])
            else:
                self._take_back(paths)

        self._services.files.submit("Unpacking", sort, proceed)

    def _take_back(self, paths: Sequence[Path]) -> None:
        services = self._services
        work = partial(take_back, self._workspace.folder or Path(), paths, services.marks_folder)

        def tell(receipt: Receipt) -> None:
            self._show(receipt.sentence(), receipt.problems, [e for e in receipt.arrivals if e.fate != "unchanged"])

        def tell_refusal(problem: str) -> None:
            if problem:
                self._show(f"Nothing was taken back.\n\n{problem}", ())

        # The open recording is closed meanwhile, since its marks may be among them.
        self._workspace.reload_with(lambda: services.files.submit("Taking back", work, tell, on_stopped=tell_refusal))

    def _look_for_strays(self) -> None:
        services, workspace = self._services, self._workspace
        if not workspace.entries:
            return

        def tell(strays: list[FileError]) -> None:
            text = f"Not used: {counted(len(strays), 'marks file')} in this study."
            if strays:
                workspace.once_open(lambda: services.notify(text, "Show which", partial(self._show, text, strays)))

        study, marks_folder = workspace.study, services.marks_folder
        services.study.drop(self)
        services.study.submit(
            "Checking the marks files", lambda _: read_study(study, marks_folder).strays, tell, owner=self
        )

    def _show(self, text: str, problems: Sequence[FileError], news: Sequence[object] = ()) -> None:
        """Show a summary with the first lines of a list, and all of it under Details."""
        self._services.learn_names(problem.path for problem in problems)
        lines = [*(f"{problem.path.name}: {problem.cause}" for problem in problems), *map(str, news)]
        box = message_box(self._window, text, "\n".join(lines[:_MOST_SHOWN]))
        if len(lines) > _MOST_SHOWN and not self._services.blind.names:
            box.setDetailedText("\n".join(lines))
        box.open()
