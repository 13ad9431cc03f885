"""Loading and saving one rater's work so that none of it is ever lost."""

from phonomark._formats.store.saving import SaveReport, Store, open_store

__all__ = ["SaveReport", "Store", "open_store"]
