"""`phonomark convert`: a label file in another format."""

import argparse
from pathlib import Path

from phonomark._cli.common import complain
from phonomark._formats.audio import audio_identity
from phonomark._formats.files import make_folder, plain_errors
from phonomark._formats.labels import UnitError, read_labels, write_labels
from phonomark._formats.labels.writing import WRITABLE
from phonomark._model.errors import FileError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("labels", type=Path, metavar="LABELS", help="the label file; its format is detected")
    parser.add_argument("--audio", type=Path, required=True, help="the recording that the labels belong to")
    parser.add_argument("--to", type=str.lower, choices=WRITABLE, required=True, help="the format to write")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the file to write")
    parser.add_argument("--unit", choices=("seconds", "samples"), help="what the times are in, where that is unclear")


def run(args: argparse.Namespace) -> int:
    audio = audio_identity(args.audio)
    try:
        imported = read_labels(args.labels, audio, args.audio.name, unit=args.unit)
    except UnitError as error:
        raise FileError(error.path, f"{error.cause}; say which with --unit seconds or --unit samples") from error
    with plain_errors(args.out):
        if args.out.exists() and any(args.out.samefile(source) for source in (args.labels, args.audio)):
            raise FileError(args.out, "this is one of the files being read; choose another name")
    make_folder(args.out.parent)
    notes = write_labels(args.out, imported.marks, args.to, audio)
    for warning in imported.warnings:
        complain(f"{args.labels}: {warning}")
    for note in notes:
        complain(f"{args.out}: {note}")
    return 0
