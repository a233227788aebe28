"""One run: its plan, its checkpoint, its workers and its progress."""
