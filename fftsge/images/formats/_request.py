"""What the caller asked of a reader."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from fftsge.errors import InputError
from fftsge.images._axes import AXES, list_names


@dataclass(frozen=True)
class Request:
    """The options of `read_image`."""

    shape: Sequence[int] | None = None
    dtype: DTypeLike | None = None
    offset: int = 0
    dataset: str | None = None
    axes: str | None = None

    def choose(self, names: Collection[str], kind: str = "array") -> str:
        """The one that was asked for by name, or the only one."""
        if not names:
            raise InputError(f"it holds no 2D or 3D {kind} of numbers. Save the image in it as one.")
        if self.dataset is None and len(names) == 1:
            return next(iter(names))
        if self.dataset is not None and (wanted := str(self.dataset).lstrip("/")) in names:
            return wanted
        problem = f"more than one {kind}" if self.dataset is None else f"no image {kind} named {self.dataset!r}"
        raise InputError(f"it holds {problem}. Choose with dataset= or --dataset from {list_names(names)}.")

    def permutation(self, stored: str, dim: int) -> list[int]:
        """The transposition to x, y, z of an array whose axes are `stored`, unless the caller named them."""
        names = str(self.axes or stored).lower()
        names = names.replace("z", "") if dim == 2 else names
        if sorted(names) != list(AXES[:dim]):
            raise InputError(
                f'axes must name each of the {dim} axes once, like "{AXES[:dim][::-1]}", got {self.axes!r}.'
            )
        return np.argsort(list(names)).tolist()
