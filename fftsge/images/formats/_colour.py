"""Colour channels to one value a pixel."""

import numpy as np

from fftsge.errors import InputError
from fftsge.images.formats._voxels import check_size

_LUMA = np.array([0.299, 0.587, 0.114])
_FEW_COLOURS = 16


class Colours:
    """Turns the slices of one image to grey, and keeps track of what that loses."""

    def __init__(self) -> None:
        self._coloured = False
        self._transparent = False
        self._seen: set[tuple[float, ...]] = set()
        self._dtype = np.dtype(np.uint8)
        self._alpha: np.ndarray | None = None
        self._palette: dict[int, tuple[int, ...]] = {}

    def to_grey(self, pixels: np.ndarray) -> np.ndarray:
        """`pixels[..., channel]`, as grey or RGB with or without alpha, without their last axis."""
        channels, self._dtype = pixels.shape[-1], pixels.dtype
        if channels > 4:
            raise InputError(f"expected grey or RGB pixels, but they have {channels} channels. Save one channel.")
        if channels in (2, 4):
            self._alpha = pixels[..., -1].flat[0] if self._alpha is None else self._alpha
            self._transparent |= bool((pixels[..., -1] != self._alpha).any())
        if channels < 3:
            return pixels[..., 0]
        rgb = pixels[..., :3]
        self._collect(rgb.reshape(-1, 3))
        if (rgb[..., 0] == rgb[..., 1]).all() and (rgb[..., 0] == rgb[..., 2]).all():
            return rgb[..., 0]
        self._coloured = True
        return _brightness(rgb)

    def check_palette(self, indices: np.ndarray, palette: np.ndarray) -> None:
        """Indices are labels only if each means one colour of `palette[index, channel]` in all slices."""
        for index in np.flatnonzero(np.bincount(indices.ravel())[: len(palette)]).tolist():
            colour = tuple(palette[index].tolist())
            if self._palette.setdefault(index, colour) != colour:
                raise InputError(
                    f"its slices have different palettes, so label {index} is not the same phase in all. "
                    "Save them as greyscale, or with one palette."
                )

    def notes(self, dtype: object = None) -> list[str]:
        """What the user should know. Refuses an image of a few colours if two of them became the same grey."""
        notes = ["The image's transparency was ignored."] if self._transparent else []
        if not self._coloured:
            return notes
        note = "The image is in colour, and was read as its brightness, 0.299 R + 0.587 G + 0.114 B"
        if len(self._seen) > _FEW_COLOURS:
            return [*notes, f"{note}."]
        greys: dict[float, tuple[float, ...]] = {}
        for colour in sorted(self._seen):
            grey = _brightness(np.array(colour, dtype=self._dtype)).item()
            if greys.setdefault(grey, colour) != colour:
                raise InputError(
                    f"its colours {greys[grey]} and {colour} are equally bright, so as greys they would be one phase. "
                    "Choose one colour with channel=0, or --channel 0, or save it as a palette (indexed) image."
                )
        return [*notes, f"{note}: {', '.join(f'{colour} is {grey:g}' for grey, colour in sorted(greys.items()))}."]

    def _collect(self, colours: np.ndarray) -> None:
        if len(self._seen) > _FEW_COLOURS:
            return
        colours = colours[np.append(True, (colours[1:] != colours[:-1]).any(axis=1))]
        for _ in range(_FEW_COLOURS + 1):
            if len(colours):
                self._seen.add(tuple(colours[0].tolist()))
                colours = colours[(colours != colours[0]).any(axis=1)]


def merge_channels(array: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """`array[channel, x, y]` or `[channel, x, y, z]` without its first axis, and the notes on that."""
    if len(array) == 1:
        return array[0], []
    if len(array) not in (3, 4) or array.dtype.kind != "u":
        raise InputError(
            f"expected one value or one colour a voxel, but each has {len(array)} of {array.dtype.name}. "
            "Save one channel."
        )
    check_size(array.shape[1:], array.itemsize)
    colours, grey = Colours(), np.empty(array.shape[1:], dtype=array.dtype, order="F")
    for layer in np.ndindex(array.shape[3:]):
        grey[..., *layer] = colours.to_grey(array[..., *layer].T).T
    return grey, colours.notes(array.dtype)


def _brightness(rgb: np.ndarray) -> np.ndarray:
    grey = rgb @ _LUMA
    return (grey if rgb.dtype.kind == "f" else np.rint(grey)).astype(rgb.dtype)
