"""Colour channels to one value a pixel."""

import numpy as np

from fftsge.errors import InputError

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

    def notes(self) -> list[str]:
        """What the user should know. Refuses an image of a few colours if two of them became the same grey."""
        notes = ["The image's transparency was ignored."] if self._transparent else []
        if not self._coloured:
            return notes
        note = "The image is in colour, and was read as its brightness, 0.299 R + 0.587 G + 0.114 B"
        advice = "To take one of its channels, give channel=0, or --channel 0, for red."
        if len(self._seen) > _FEW_COLOURS:
            return [*notes, f"{note}. {advice}"]
        greys: dict[float, tuple[float, ...]] = {}
        for colour in sorted(self._seen):
            grey = _brightness(np.array(colour, dtype=self._dtype)).item()
            if greys.setdefault(grey, colour) != colour:
                raise InputError(
                    f"its colours {greys[grey]} and {colour} are equally bright, so as greys they would be one phase. "
                    "Choose one colour with channel=0, or --channel 0, or save it as a palette (indexed) image."
                )
        table = ", ".join(f"{colour} is {grey:g}" for grey, colour in sorted(greys.items()))
        return [*notes, f"{note}: {table}. {advice}"]

    def _collect(self, colours: np.ndarray) -> None:
        if len(self._seen) > _FEW_COLOURS:
            return
        colours = colours[np.append(True, (colours[1:] != colours[:-1]).any(axis=1))]
        for _ in range(_FEW_COLOURS + 1):
            if len(colours):
                self._seen.add(tuple(colours[0].tolist()))
                colours = colours[(colours != colours[0]).any(axis=1)]


def sample_axis(count: int, dtype: np.dtype) -> str:
    """The letter for the numbers of one voxel, in a format that does not tell a colour from other channels."""
    return "s" if count in (3, 4) and dtype.kind == "u" else "c"


def _brightness(rgb: np.ndarray) -> np.ndarray:
    grey = rgb @ _LUMA
    return (grey if rgb.dtype.kind == "f" else np.rint(grey)).astype(rgb.dtype)
