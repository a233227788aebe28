"""What a job holds before it is checked."""

from typing import TypeAlias

Given: TypeAlias = object  # a TOML value, or a flag's text or path: a parser must narrow it
Table: TypeAlias = dict[str, Given]
Keys: TypeAlias = tuple[str, ...]  # the way to a value through nested tables
