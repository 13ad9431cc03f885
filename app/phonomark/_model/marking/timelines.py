"""The index by time of a tuple of marks, built once for all the steps that one edit sends them through."""

from phonomark._model.marking.marks import Mark
from phonomark_algorithms._core import memoise
from phonomark_algorithms._intervals import Timeline


@memoise()
def timeline_of(marks: tuple[Mark, ...]) -> Timeline[Mark]:
    """Return the marks as a timeline; for the very same tuple, the same one again."""
    return Timeline(marks)
