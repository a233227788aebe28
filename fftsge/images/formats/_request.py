"""What the caller asked of a reader."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from numpy.typing import DTypeLike

from fftsge.errors import InputError
from fftsge.images._axes import AXES, list_names
from fftsge.images.formats._voxels import image_axes
from fftsge.images.preparation._crop import Range


@dataclass(frozen=True)
class Request:
    """The options of `read_image`."""

    shape: Sequence[int] | None = None
    dtype: DTypeLike | None = None
    offset: int = 0
    dataset: str | None = None
    axes: str | None = None
    crop: str | Sequence[Range] | None = None
    downsample: int | Sequence[int] | None = None
    downsample_method: str = "auto"
    channel: int | None = None
    time: int | None = None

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

    def name_axes(self, shape: Sequence[int], usual: str) -> str:
        """`Stored.axes` for an array whose file does not name them: as the caller says, or else in the `usual` order.

        The caller names every axis, as in "tzyx", or those of space alone if the others have length 1.
        """
        names = str(self.axes or usual).lower()
        space = sorted(name for name in names if name not in "tc")
        if len(set(names)) == len(names) == len(shape) and space in (["x", "y"], list(AXES)):
            return names
        if sum(count > 1 for count in shape) > 3:
            example = "ct"[-(len(shape) - 3) :] + usual
            raise InputError(
                f"expected a 2D or 3D image, but its shape is {tuple(map(int, shape))}. Name each axis, with t for "
                f'time and c for channels, like axes="{example}" or --axes {example}, and choose one of each.'
            )
        kept = image_axes(shape)
        names = names.replace("z", "") if len(kept) == 2 else names
        if sorted(names) != list(AXES[: len(kept)]):
            example = AXES[: len(kept)][::-1]
            raise InputError(f'axes must name each of the {len(kept)} axes once, like "{example}", got {self.axes!r}.')
        return "".join(names[kept.index(axis)] if axis in kept else "-" for axis in range(len(shape)))
