"""`phonomark convert`: write a label file in another format."""

import argparse
from pathlib import Path

from phonomark._cli.common import complain
from phonomark._cli.signal_options import rate_hz
from phonomark._formats.audio import audio_identity
from phonomark._formats.disk.files import make_folder, plain_errors
from phonomark._formats.labels import ImportOptions, LabelQuestionError, read_labels, write_labels
from phonomark._formats.labels.writing import WRITABLE
from phonomark._model.errors import FileError

_ADVICE = {
    "unit": "say which with --unit seconds or --unit samples",
    "tier": "choose with --tier NAME",
    "rate": "give the rate with --label-rate HZ",
    "labels": "say what they are with --rename OLD=NEW, or keep them with --keep-unknown",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("labels", type=Path, metavar="LABELS", help="the label file; its format is detected")
    parser.add_argument("--audio", type=Path, required=True, help="the recording that the labels belong to")
    parser.add_argument("--to", type=str.lower, choices=WRITABLE, required=True, help="the format to write")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the file to write")
    parser.add_argument(
        "--frame-rate", type=rate_hz, metavar="HZ", help="write this many states a second (default: one a sample)"
    )
    group = parser.add_argument_group("where the label file is unclear")
    group.add_argument("--unit", choices=("seconds", "samples"), help="what its times are in")
    group.add_argument("--label-rate", type=rate_hz, metavar="HZ", help="the rate at which it counts samples or frames")
    group.add_argument(
        "--tier", action="append", default=[], metavar="NAME", help="read only this tier or rater; may be repeated"
    )
    group.add_argument(
        "--rename",
        action="append",
        default=[],
        type=_renaming,
        metavar="OLD=NEW",
        help="read the label OLD as NEW, or leave it out if NEW is empty; may be repeated",
    )
    group.add_argument("--keep-unknown", action="store_true", help="keep unknown labels as labels of their own")


def run(args: argparse.Namespace) -> int:
    """Convert the file, and print on stderr whatever was left out."""
    audio = audio_identity(args.audio)
    options = ImportOptions(args.unit, tuple(args.tier), args.label_rate, dict(args.rename), args.keep_unknown)
    try:
        imported = read_labels(args.labels, audio, args.audio, options=options)
    except LabelQuestionError as error:
        raise FileError(error.path, f"{error.cause}; {_ADVICE[error.topic]}") from error
    with plain_errors(args.out):
        if args.out.exists() and any(args.out.samefile(source) for source in (args.labels, args.audio)):
            raise FileError(args.out, "this is one of the files being read; choose another name")
    make_folder(args.out.parent)
    notes = write_labels(
        args.out,
        imported.marks,
        args.to,
        audio,
        work=imported.work,
        annotated=imported.annotated,
        rate_hz=args.frame_rate,
    )
    for at, warning in enumerate(imported.warnings, 1):
        advice = f" To read them, {_ADVICE['labels']}." if imported.unknown and at == len(imported.warnings) else ""
        complain(f"{args.labels}: {warning}{advice}")
    for note in notes:
        complain(f"{args.out}: {note}")
    return 0


def _renaming(text: str) -> tuple[str, str | None]:
    old, equals, new = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write it as OLD=NEW, not {text!r}")
    return old, new.strip() or None
