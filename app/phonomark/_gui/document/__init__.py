"""What belongs to one open recording. It is built anew for each, so nothing stale can show."""
