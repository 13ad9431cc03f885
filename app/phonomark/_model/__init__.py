"""Recordings, marks, edits and undo. No Qt and no files."""
