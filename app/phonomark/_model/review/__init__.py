"""What is concluded from a recording's marks: checks, ectopic beats and findings."""
