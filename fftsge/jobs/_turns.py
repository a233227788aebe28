"""The rotations of an image, as they are typed: "30", "x:10, z:30" or ["x:10", "z:30"]."""

import re

from fftsge.errors import InputError
from fftsge.jobs._given import Given
from fftsge.units import parse_number

Turn = tuple[str, float]  # an axis, and degrees about it

_MOST_TURNS = 3
_TURN = re.compile(r"(?:([xyz])\s*[:=]?)?(.+?)(?:°|deg|degrees?)?")


def parse_turns(given: Given) -> tuple[Turn, ...]:
    if isinstance(given, dict):
        given = [f"{axis}:{angle}" for axis, angle in given.items()]
    text = ",".join(map(str, given)) if isinstance(given, list) else str(given)
    parts = [_TURN.fullmatch(part.strip()) for part in re.split(r"[,;\s]+(?=[xyz])", text.lower()[:200].strip())]
    try:
        if all(parts) and len(parts) <= _MOST_TURNS:
            return tuple((part[1] or "z", parse_number(part[2].strip())) for part in parts if part)
    except InputError:
        pass
    raise InputError(
        f'expected degrees about z, such as 30, or axes with degrees, such as "x:10,z:30"; got {given!r:.80}.'
    )
