"""One small module a dialog."""
