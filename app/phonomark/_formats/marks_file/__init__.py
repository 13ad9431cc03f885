"""The file that holds one rater's work on one recording."""

from phonomark._formats.marks_file.codec import encode_annotation, read_annotation
from phonomark._formats.marks_file.headers import WorkProgress, read_summary
from phonomark._formats.marks_file.lookup import annotations_of, scan_annotations, stored_channel, stray_marks
from phonomark._formats.marks_file.naming import check_rater_name, marks_path

__all__ = [
    "WorkProgress",
    "annotations_of",
    "check_rater_name",
    "encode_annotation",
    "marks_path",
    "read_annotation",
    "read_summary",
    "scan_annotations",
    "stored_channel",
    "stray_marks",
]
