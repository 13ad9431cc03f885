"""The files that belong to a whole study."""
