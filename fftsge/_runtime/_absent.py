"""A clear error for `thing.optional.attribute`, where `optional` is promised to be None when it is absent."""

import dis
import sys

from fftsge.errors import InputError


class _AbsentError(InputError, AttributeError):
    pass


def refuse_attribute_of_none(message: str) -> None:
    """For a property that is about to return None: raise if its caller's next step is to take an attribute of that.

    A stand-in object could explain itself, but would break every `is None` that users have written.
    """
    caller = sys._getframe(2)
    following = next((step for step in dis.get_instructions(caller.f_code) if step.offset > caller.f_lasti), None)
    if following and following.opname in ("LOAD_ATTR", "LOAD_METHOD"):
        raise _AbsentError(message)
