"""What the commands do. Each class offers its handlers by command name."""
