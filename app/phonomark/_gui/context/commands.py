"""The one table of commands, which feeds menus, toolbar, tooltips and the key sheet."""

from dataclasses import dataclass

from phonomark_algorithms._core import FURTHER_LABELS, LABELS, MAIN_LABELS, Label


@dataclass(frozen=True)
class Command:
    """One thing that the user can ask for, with its keys and its texts."""

    name: str
    text: str
    keys: tuple[str, ...] = ()
    tip: str = ""
    icon: str = ""
    short: str = ""
    """The text on a button, where the menu's is too long."""
    checkable: bool = False


def _label(label: Label) -> Command:
    facts = LABELS[label]
    how = " by dragging across it" if facts.kind == "span" else ""
    tip = f"Mark {facts.phrase}{how}, or relabel what is selected"
    return Command(f"label_{label}", facts.title, (facts.key,), tip, checkable=True)


def _switch(name: str, text: str, tip: str, *keys: str) -> Command:
    return Command(name, text, keys, tip, checkable=True)


# A menu is a list of groups, with a line between groups.
MENUS: dict[str, tuple[tuple[Command, ...], ...]] = {
    "&File": (
        (
            Command("open_files", "Open recordings…", ("Ctrl+O",), short="Open file"),
            Command(
                "open_folder",
                "Open folder…",
                ("Ctrl+Shift+O",),
                "Work through every recording in a folder",
                "folder",
                "Open folder",
            ),
            Command("open_examples", "Open the synthetic examples", short="Try the examples"),
            Command("record", "Record…", ("Ctrl+R",), "Record from a digital stethoscope", "microphone"),
        ),
        (
            Command("save", "Save now", ("Ctrl+S",), "Every edit is saved by itself; this saves again"),
            Command("signal_answer", "Sample rate and signal…", (), "Set them for files that do not give their own"),
            Command("import_labels", "Import labels…", ("Ctrl+I",), "Add marks from another program's file"),
            Command("export_marks", "Export marks…", ("Ctrl+E",), "Write your marks to a file", "export", "Export"),
            Command("export_parts", "Save sounds and parts as WAV…"),
            Command("export_figure", "Save view as picture…", ("Ctrl+Shift+P",)),
            Command("report_recording", "Write a report of this recording…"),
        ),
        (Command("quit", "Quit", ("Ctrl+Q",)),),
    ),
    "&Edit": (
        (
            Command("undo", "Undo", ("Ctrl+Z",), icon="undo"),
            Command("redo", "Redo", ("Ctrl+Shift+Z", "Ctrl+Y"), icon="redo"),
        ),
        (
            Command("place", "Place a mark at the playhead", ("P",)),
            Command("snap", "Snap to the nearest peak", ("S",)),
            Command("swap", "Swap S1 and S2", ("W",)),
            Command(
                "repeat",
                "Repeat in every beat",
                ("Shift+R",),
                "Fit the selected mark, or the one just made, to every beat",
            ),
            Command("delete", "Delete or reject", ("Del", "Backspace")),
        ),
        (
            Command("nudge_left", "Nudge earlier, or scroll", ("Left",)),
            Command("nudge_right", "Nudge later, or scroll", ("Right",)),
            Command("start_left", "Start earlier", ("Ctrl+Left",)),
            Command("start_right", "Start later", ("Ctrl+Right",)),
            Command("end_left", "End earlier", ("Ctrl+Shift+Left",)),
            Command("end_right", "End later", ("Ctrl+Shift+Right",)),
        ),
    ),
    "&Mark": (
        tuple(map(_label, MAIN_LABELS)),
        tuple(map(_label, FURTHER_LABELS)),
        (
            Command("own_label", "A label of this study…", ("K",), "Mark with a label that the study has defined"),
            Command("define_labels", "Define the study's labels…"),
        ),
        (
            Command("unsure", "Flag as unsure", ("U",)),
            Command("ectopic", "Flag the beat as ectopic", ("E",)),
            Command("findings", "Findings", ("D",), "Describe the murmur and the recording's quality"),
        ),
    ),
    "&Proposals": (
        (
            Command(
                "next_doubt",
                "Next doubtful place",
                ("N",),
                "Go to the next place that is worth checking, and play it",
                short="Next doubt",
            ),
        ),
        (
            Command("accept", "Accept the selected", ("Return", "Enter")),
            Command("accept_visible", "Accept all in view", ("Ctrl+Return", "Ctrl+Enter")),
            Command("accept_sure", "Accept all but the doubtful", ("Shift+A",)),
            Command(
                "accept_all",
                "Accept all the rest",
                ("A",),
                "Turn every remaining proposal into a mark",
                short="Accept all",
            ),
        ),
        (
            Command("forget_rejections", "Bring back rejected proposals"),
            Command("compute", "Compute what was cancelled", ("F5",)),
        ),
    ),
    "&Go": (
        (
            Command("previous_mark", "Previous mark", ("Alt+Left",)),
            Command("next_mark", "Next mark", ("Alt+Right",)),
            Command("cursor_left", "Playhead back", (",",)),
            Command("cursor_right", "Playhead forward", (".",)),
            Command("go_start", "Start of the recording", ("Home",)),
            Command("go_end", "End of the recording", ("End",)),
        ),
        (
            Command("select_left", "Select to the left", ("Shift+Left",)),
            Command("select_right", "Select to the right", ("Shift+Right",)),
            Command("select_all", "Select all", ("Ctrl+A",)),
            Command("select_none", "Select nothing", ("Esc",)),
        ),
    ),
    "&Listen": (
        (
            Command("play", "Play or pause", ("Space",), "Play the selection, or from the playhead", "play", "Play"),
            Command("loop", "Loop", ("L",), "Repeat the selection", "loop", checkable=True),
            Command("slow", "Half speed", ("H",), "Play at half speed", short="0.5×", checkable=True),
            _switch(
                "quarter_speed", "Quarter speed", "Play at a quarter of the speed, to hear a split sound", "Shift+H"
            ),
            Command(
                "play_typical",
                "Loop the typical beat",
                ("T",),
                "In the Beats view, hear the most typical beat again and again",
            ),
        ),
        (
            _switch("filter_none", "As recorded", "No filter"),
            _switch("filter_bell", "Bell", "Low sounds, such as S3, S4 and rumbles"),
            _switch("filter_diaphragm", "Diaphragm", "High sounds, such as most murmurs"),
            _switch("filter_laptop", "Laptop speakers", "Shifts the sound up to where small speakers can play it"),
        ),
        (Command("louder", "Louder", ("]",)), Command("quieter", "Quieter", ("[",))),
    ),
    "&View": (
        (
            _switch("view_annotate", "Annotate", "Mark the heart sounds", "Ctrl+1"),
            _switch("view_beats", "Beats", "See all beats stacked, and edit them all at once", "Ctrl+5", "B"),
            _switch("view_separate", "Separate", "Split the sound into heart sounds and murmur (LiHSD)", "Ctrl+2"),
            _switch("view_compare", "Compare", "Lay the automatic methods beside a gold standard", "Ctrl+3"),
            _switch("view_raters", "Raters", "See where raters agree, and settle where they do not", "Ctrl+4"),
        ),
        (
            Command("zoom_in", "Zoom in", ("+", "=")),
            Command("zoom_out", "Zoom out", ("-",)),
            Command("zoom_all", "Show the whole recording", ("0",)),
            Command("taller", "Taller waves", ("Ctrl+Up",)),
            Command("shorter", "Shorter waves", ("Ctrl+Down",)),
        ),
        (
            _switch("show_work_list", "Work list", "The recordings of the study", "Ctrl+B"),
            _switch("show_spectrogram", "Spectrogram", "Pitch against time", "G"),
            _switch("show_ecg", "ECG", "The ECG that was recorded with the sound"),
            _switch("show_references", "Reference labels", "Labels that lie beside the recording", "R"),
            Command("details", "Sound details…", ("Ctrl+D",), "Each sound's features and phases, and spectra"),
        ),
        (
            _switch("theme_system", "Colours of the desktop", ""),
            _switch("theme_light", "Light", ""),
            _switch("theme_dark", "Dark", ""),
        ),
    ),
    "&Study": (
        (
            Command(
                "finish",
                "Finish and go to the next",
                ("F",),
                "Set this recording as finished and open the next unfinished one",
                short="Finish",
            ),
            Command("give_up", "Set as unusable and go to the next", ("Shift+X",)),
            Command("reopen", "Set as not finished"),
            Command("previous_recording", "Previous recording", ("PgUp",)),
            Command("next_recording", "Next recording", ("PgDown",)),
        ),
        (
            Command("rater", "Change rater…", (), "Marks are kept under this name. Click to change it", "person"),
            Command(
                "blind",
                "Blind mode",
                (),
                "Hide every method, other raters, references, file names and any diagnosis",
                "blind",
                "Blind",
                checkable=True,
            ),
            _switch("adjudicate", "Adjudicate", "Merge what the raters agree on, and step through the rest"),
            _switch("marks_folder", "Keep marks in another folder…", "For recordings in a read-only place"),
        ),
        (
            Command("study_scores", "Score methods over the study…"),
            Command("export_study", "Export the study…"),
            Command("report_study", "Write a report of the study…"),
        ),
    ),
    "&Help": (
        (Command("manual", "Manual", ("F1",)), Command("keys", "All the keys", ("?",))),
        (Command("self_test", "Check this computer…"), Command("about", "About Phonomark")),
    ),
}

COMMANDS = {command.name: command for groups in MENUS.values() for group in groups for command in group}
