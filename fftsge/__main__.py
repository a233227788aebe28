"""`python -m fftsge`, for when the `fftsge` command is not on the path."""

from fftsge.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
