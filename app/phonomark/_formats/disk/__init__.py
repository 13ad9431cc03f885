"""Reading, writing and locking files of any kind, and where the program keeps its own."""
