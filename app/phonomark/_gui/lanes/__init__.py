"""Lanes on one time axis. A lane draws and turns gestures into edits; the model decides."""
