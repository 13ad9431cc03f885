"""The one table of commands, which feeds menus, toolbar, tooltips and the key sheet."""

from dataclasses import dataclass, replace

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


# Every command, under its heading on the key sheet.
SECTIONS: dict[str, tuple[Command, ...]] = {
    "Work through": (
        Command("next_doubt", "Next doubt", ("N",), "Go to the next place that is worth checking, and play it"),
        Command("accept", "Accept the selected", ("Return", "Enter")),
        Command("accept_all", "Accept all", ("A",), "Turn every remaining proposal into a mark"),
        Command("accept_sure", "Accept all but the doubtful", ("Shift+A",)),
        Command("accept_visible", "Accept all in view", ("Ctrl+Return", "Ctrl+Enter")),
        Command("findings", "Findings", ("D",), "Describe the murmur, the rhythm and the sounds"),
        Command("confirm", "Confirm the suggestions", ("Y",), "They are rough, so listen first", short="Confirm"),
        Command("finish", "Finish and go to the next", ("F",), "Lock this recording as finished", short="Finish"),
        Command("give_up", "Set as unusable and go to the next", ("Shift+X",)),
        Command("reopen", "Reopen", ("Shift+F",), "Unlock this recording, and set it as not finished"),
        Command("previous_recording", "Previous recording", ("PgUp",)),
        Command("next_recording", "Next recording", ("PgDown",)),
        Command("compute", "Compute what was cancelled", ("F5",)),
        Command("forget_rejections", "Bring back rejected proposals"),
        _switch("fit_proposals", "Fit the proposals' edges as they arrive", "As Fit edges to the sound does"),
    ),
    "Listen": (
        Command("play", "Play or pause", ("Space",), "Play the selection, or from the playhead", "play", "Play"),
        Command("next_form", "Clear, As recorded, Bell, Diaphragm", ("V",)),
        Command("loop", "Loop", ("L",), "Repeat the selection", "loop", checkable=True),
        Command("slow", "Half speed", ("H",), "Play at half speed", short="0.5×", checkable=True),
        _switch("quarter_speed", "Quarter speed", "Play at a quarter of the speed, to hear a split sound", "Shift+H"),
        Command("play_typical", "Loop the typical beat", ("T",), "Hear the most typical beat again and again"),
        Command("louder", "Louder", ("]",)),
        Command("quieter", "Quieter", ("[",)),
        _switch("laptop", "Laptop speakers", "Shifts the sound up to where small speakers can play it"),
    ),
    "Mark": (
        *map(_label, (*MAIN_LABELS, *FURTHER_LABELS)),
        Command("own_label", "A label of this study…", ("K",), "Mark with a label that the study has defined"),
        Command("place", "Place a mark at the playhead", ("P",)),
        Command("unsure", "Flag as unsure", ("U",)),
        Command("ectopic", "Flag the beat as ectopic", ("E",)),
    ),
    "Edit": (
        Command("undo", "Undo", ("Ctrl+Z",), icon="undo"),
        Command("redo", "Redo", ("Ctrl+Shift+Z", "Ctrl+Y"), icon="redo"),
        Command("delete", "Delete or reject", ("Del", "Backspace")),
        Command("swap", "Swap S1 and S2", ("W",)),
        Command("repeat", "Repeat in every beat", ("Shift+R",), "Fit one marked beat, or one mark, to every beat"),
        Command("fit_edges", "Fit edges to the sound", ("Shift+E",), "For all sounds and murmurs", short="Fit edges"),
        Command("snap", "Snap to the nearest peak", ("S",)),
        Command("nudge_left", "Nudge earlier, or scroll", ("Left",)),
        Command("nudge_right", "Nudge later, or scroll", ("Right",)),
        Command("start_left", "Start earlier", ("Ctrl+Left",)),
        Command("start_right", "Start later", ("Ctrl+Right",)),
        Command("end_left", "End earlier", ("Ctrl+Shift+Left",)),
        Command("end_right", "End later", ("Ctrl+Shift+Right",)),
    ),
    "View": (
        _switch("view_annotate", "Annotate", "Mark the heart sounds", "Ctrl+1"),
        _switch("view_beats", "Beats", "See all beats stacked, and edit them all at once", "B", "Ctrl+5"),
        _switch("view_separate", "Separate", "Split the sound into heart sounds and murmur (LiHSD)", "Ctrl+2"),
        _switch("view_compare", "Compare", "Lay the automatic methods beside a gold standard", "Ctrl+3"),
        _switch("view_raters", "Raters", "See where raters agree, and settle where they do not", "Ctrl+4"),
        Command("zoom_in", "Zoom in", ("+", "=")),
        Command("zoom_out", "Zoom out", ("-",)),
        Command("zoom_all", "Show the whole recording", ("0",)),
        Command("taller", "Taller waves", ("Ctrl+Up",)),
        Command("shorter", "Shorter waves", ("Ctrl+Down",)),
        _switch("show_work_list", "Work list", "The recordings of the study", "Ctrl+B"),
        _switch("show_spectrogram", "Spectrogram", "Pitch against time", "G"),
        _switch("show_ecg", "ECG", "The ECG that was recorded with the sound"),
        _switch("show_references", "Reference labels", "Labels that lie beside the recording", "R"),
        Command("details", "Details…", ("Ctrl+D",), "Remarks on the file, each sound's features, and spectra"),
        _switch("theme_system", "Colours of the desktop", ""),
        _switch("theme_light", "Light", ""),
        _switch("theme_dark", "Dark", ""),
    ),
    "Move and select": (
        Command("previous_mark", "Previous mark", ("Alt+Left",)),
        Command("next_mark", "Next mark", ("Alt+Right",)),
        Command("cursor_left", "Playhead back", (",",)),
        Command("cursor_right", "Playhead forward", (".",)),
        Command("go_start", "Start of the recording", ("Home",)),
        Command("go_end", "End of the recording", ("End",)),
        Command("select_left", "Select to the left", ("Shift+Left",)),
        Command("select_right", "Select to the right", ("Shift+Right",)),
        Command("select_all", "Select all", ("Ctrl+A",)),
        Command("select_none", "Select nothing", ("Esc",)),
    ),
    "Files and help": (
        Command("open_files", "Open recordings…", ("Ctrl+O",), short="Open file"),
        Command("open_folder", "Open folder…", ("Ctrl+Shift+O",), "Work through a folder's recordings", "folder"),
        Command("open_examples", "Open the synthetic examples", short="Try the examples"),
        Command("record", "Record…", ("Ctrl+R",), "Record from a digital stethoscope", "microphone"),
        Command("save", "Save again now", ("Ctrl+S",)),
        Command("signal_answer", "Sample rate and signal…", (), "Set them for files that do not give their own"),
        Command("import_labels", "Import labels…", ("Ctrl+I",), "Add marks from another program's file"),
        Command("export_marks", "Export marks…", ("Ctrl+E",), "Write your marks to a file", "export", "Export"),
        Command("export_parts", "Save sounds and parts as WAV…"),
        Command("export_figure", "Save view as picture…", ("Ctrl+Shift+P",)),
        Command("report_recording", "Write a report of this recording…"),
        Command("quit", "Quit", ("Ctrl+Q",)),
        Command("manual", "Manual", ("F1",)),
        Command("keys", "All the keys", ("?",)),
        Command("self_test", "Check this computer…"),
        Command("about", "About Phonomark"),
    ),
    "Study": (
        Command("rater", "Change rater…", (), "Marks are kept under this name. Click to change it", "person"),
        replace(_switch("blind", "Blind", "Hide names, diagnoses and proposals"), icon="blind"),
        _switch("hide_names", "Hide names and diagnoses", "The names of files and folders, and comments in headers"),
        _switch("hide_proposals", "Hide proposals", "Every method, other raters' marks and reference labels"),
        _switch("marks_folder", "Keep marks in another folder…", "For recordings in a read-only place"),
        Command("define_labels", "Define the study's labels…"),
        Command("plan", "Plan the study…", (), "Say who reads what, and what they must answer"),
        Command("hand_out", "Hand out…", (), "Make one rater's folder, under neutral names"),
        Command("send_back", "Send back…", (), "Put your work into one small file for the study's lead"),
        Command("take_back", "Take back…", (), "Put the readings that raters sent with their recordings"),
        _switch("adjudicate", "Adjudicate", "Merge what the raters agree on, and step through the rest"),
        Command("study_scores", "Score methods over the study…"),
        Command("export_study", "Export the study…"),
        Command("report_study", "Write a report of the study…"),
        Command("release", "Release the data set…", (), "Write the final answers as a data set to publish"),
    ),
}
COMMANDS = {command.name: command for section in SECTIONS.values() for command in section}
ASKING_ABOUT_A_RECORDING = frozenset(
    {"own_label", "import_labels", "export_marks", "export_parts", "export_figure", "report_recording", "details"}
)
"""These open a menu or a dialog, so they wait for a recording that is on its way."""

# Each string is a group of commands, with a line between groups. What is in no menu has a key or a button.
MENUS: dict[str, tuple[str, ...]] = {
    "&File": (
        "open_files open_folder record",
        "signal_answer import_labels export_marks export_parts export_figure report_recording",
        "quit",
    ),
    "&Edit": (
        "undo redo",
        "next_doubt accept_all accept_sure forget_rejections",
        "delete swap repeat fit_edges fit_proposals",
        "findings finish give_up reopen",
    ),
    "&Listen": ("loop slow quarter_speed", "louder quieter laptop"),
    "&View": (
        "view_annotate view_beats view_separate view_compare view_raters",
        "show_work_list show_spectrogram show_ecg show_references details",
        "theme_system theme_light theme_dark",
    ),
    "&Study": (
        "rater blind hide_names hide_proposals marks_folder",
        "plan define_labels hand_out send_back take_back adjudicate",
        "study_scores export_study report_study release",
    ),
    "&Help": ("manual keys open_examples", "self_test about"),
}
