"""Several raters' work on one recording: their agreement, disputes and consensus."""
