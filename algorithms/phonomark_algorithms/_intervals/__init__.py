"""Stretches of time, marks as columns, and the measures taken from them."""

from phonomark_algorithms._intervals.beat_table import NONE, S2_PARTS, BeatTable
from phonomark_algorithms._intervals.measures import MURMUR_SHARE
from phonomark_algorithms._intervals.murmur_description import describe_murmurs
from phonomark_algorithms._intervals.spans import (
    Span,
    Spans,
    around,
    contains,
    covered_s,
    intersection,
    length_s,
    nearest,
    spans_of,
    union,
    without,
)
from phonomark_algorithms._intervals.timeline import Timeline, s1_and_s2

__all__ = [
    "MURMUR_SHARE",
    "NONE",
    "S2_PARTS",
    "BeatTable",
    "Span",
    "Spans",
    "Timeline",
    "around",
    "contains",
    "covered_s",
    "describe_murmurs",
    "intersection",
    "length_s",
    "nearest",
    "s1_and_s2",
    "spans_of",
    "union",
    "without",
]
