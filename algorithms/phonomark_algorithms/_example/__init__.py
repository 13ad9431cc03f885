"""One marked beat as the example for all others. It needs no training, since a heart repeats itself."""

from typing import TYPE_CHECKING

from phonomark_algorithms._core.lazy import lazy_names

if TYPE_CHECKING:
    from phonomark_algorithms._example.following import BY_EXAMPLE, follow_examples

__all__ = ["BY_EXAMPLE", "follow_examples"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_names(__name__, dict.fromkeys(__all__, "following"))
