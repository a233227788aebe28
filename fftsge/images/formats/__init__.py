"""One reader for each file format, and what they share. `_stored` says what a reader is."""
