"""The menu under a right click, which offers only what fits the selection."""

from PySide6.QtWidgets import QMenu, QWidget

from phonomark._gui.context.actions import Actions, key_text
from phonomark._gui.context.commands import COMMANDS
from phonomark._gui.document.session import Session
from phonomark._model.marking.relabelling import items_to_relabel
from phonomark._model.marking.vocabulary import is_span
from phonomark_algorithms._core import FURTHER_LABELS, MAIN_LABELS, SOUND_LABELS, SPAN_LABELS, Label, Timed


def context_menu(parent: QWidget, session: Session, actions: Actions) -> QMenu:
    """Return the menu for what is selected now."""
    menu = QMenu(parent)
    selected: list[Timed] = [*session.selected_marks, *session.selected_proposals]
    labels = {item.label for item in selected}
    fits = {
        "accept": bool(session.selected_proposals),
        "delete": bool(selected),
        "swap": not labels.isdisjoint(SOUND_LABELS),
        "snap": not all(map(is_span, selected)),
        "repeat": bool(labels - {"unusable"}),
        "unsure": bool(selected),
        "ectopic": not labels.isdisjoint(("S1", "S2")),
    }

    def add_labels(target: QMenu, offered: tuple[Label, ...]) -> None:
        for label in offered:
            if text := _label_text(label, selected, has_stretch=session.time_range is not None):
                name = f"label_{label}"
                target.addAction(f"{text}\t{key_text(COMMANDS[name])}", actions[name].trigger)

    menu.addActions([actions[name] for name in ("accept", "delete") if fits[name]])
    menu.addSeparator()
    add_labels(menu, MAIN_LABELS)
    if selected or session.time_range:
        add_labels(further := menu.addMenu("Other labels"), FURTHER_LABELS)
        further.addAction(actions["own_label"])
    menu.addSeparator()
    menu.addActions([actions[name] for name in ("swap", "snap", "repeat", "unsure", "ectopic") if fits[name]])
    menu.addSeparator()
    menu.addActions([actions["play"], actions["undo"]])
    return menu


def _label_text(label: Label, selected: list[Timed], *, has_stretch: bool) -> str:
    """Say what the label's command would do to the selection; empty if it would change nothing."""
    if label in SPAN_LABELS and has_stretch:
        return f"Mark this stretch as {label}"
    renamed = items_to_relabel(selected, label, label_is_span=label in SPAN_LABELS)
    return f"Relabel as {label}" if any(item.label != label for item in renamed) else ""
