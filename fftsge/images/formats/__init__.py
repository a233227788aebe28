"""One reader for each file format, and what they share. A reader is `read(path, request) -> Image`."""
