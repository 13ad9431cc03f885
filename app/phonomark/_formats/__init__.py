"""Audio, label and marks files. No Qt."""
