"""The repeats, mirrors and rotations of a cell. docs/explanation/symmetry.md says what is found."""
