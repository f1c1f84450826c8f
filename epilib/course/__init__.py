"""What the lessons need besides models: self-checks and the command line."""
