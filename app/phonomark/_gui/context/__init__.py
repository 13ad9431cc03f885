"""What every part of the window may use, for as long as it is open: commands, preferences and services."""
