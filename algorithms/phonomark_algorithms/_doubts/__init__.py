"""The places in a method's result that a physician should check."""

from typing import TYPE_CHECKING

from phonomark_algorithms._core.lazy import lazy_names
from phonomark_algorithms._core.types import Doubt
from phonomark_algorithms._doubts.places import doubtful_places, doubts_of

if TYPE_CHECKING:
    from phonomark_algorithms._doubts.recurring import Recurring, RecurringFinder

__all__ = ["Doubt", "Recurring", "RecurringFinder", "doubtful_places", "doubts_of"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_names(__name__, {"Recurring": "recurring", "RecurringFinder": "recurring"})
