"""The self-checks, a module for each lesson. They live here so that no answer is in plain sight."""
