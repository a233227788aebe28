"""What a run finds, and its files."""
