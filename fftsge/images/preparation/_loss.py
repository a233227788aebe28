"""What downsampling did to the phases: to their shares of the volume, and to how they hang together."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import numpy as np

from fftsge.images._axes import join_words
from fftsge.images.preparation._values import Histogram
from fftsge.images.topology._connectivity import connectivity

_COMPARED_VOXELS = 1 << 23
_COMPARED_PHASES = 8
# A share has changed if it moves by this much of itself, and by this much of the whole.
_OF_ITSELF, _OF_THE_WHOLE = 0.04, 0.002
_LOOSENED = 0.05

Relabel = Callable[[np.ndarray], np.ndarray]


def compared_window(coarse: tuple[int, ...], factors: tuple[int, ...]) -> tuple[slice, ...]:
    """The middle of the coarse image: as much as is cheap to keep in fine voxels."""
    sizes, budget = list(coarse), float(_COMPARED_VOXELS)
    for done, axis in enumerate(np.argsort(np.multiply(coarse, factors))):
        sizes[axis] = min(coarse[axis], max(1, int(budget ** (1 / (len(coarse) - done)) / factors[axis])))
        budget /= sizes[axis] * factors[axis]
    return tuple(slice((count - size) // 2, (count + size) // 2) for count, size in zip(coarse, sizes, strict=True))


class Sample(NamedTuple):
    """The histogram of a whole image, and the voxels of its middle."""

    values: np.ndarray
    counts: np.ndarray
    middle: np.ndarray

    @classmethod
    def of(cls, array: np.ndarray, window: tuple[slice, ...]) -> Self:
        (histogram := Histogram(array.size)).add(array)
        return cls(histogram.values, histogram.counts, array[window].copy())

    def mapped(self, relabel: Relabel) -> "Sample":
        values, places = np.unique(relabel(self.values), return_inverse=True)
        return Sample(values, np.bincount(places, self.counts), relabel(self.middle))

    def share(self, label: float) -> float:
        return float(self.counts[self.values == label].sum() / self.counts.sum())

    def loose(self, label: float) -> float:
        """The share of the label's voxels outside its largest cluster."""
        return connectivity(self.middle == label).loose_share


class Loss(NamedTuple):
    """An image before and after it was downsampled. Greys wait for their threshold to be compared."""

    factors: str
    method: str
    before: Sample
    after: Sample

    def mapped(self, relabel: Relabel) -> "Loss":
        return self._replace(before=self.before.mapped(relabel), after=self.after.mapped(relabel))

    def _changes(self, name: Callable[[float], str]) -> Iterator[str]:
        commonest = self.before.values[np.argsort(-self.before.counts, kind="stable")[:_COMPARED_PHASES]]
        for label in sorted(commonest.tolist()):
            old, new = self.before.share(label), self.after.share(label)
            if abs(new - old) > max(_OF_ITSELF * old, _OF_THE_WHOLE) or not new:
                yield f"{name(label)} from {100 * old:.3g} to {100 * new:.3g} % of the volume"
            old, new = (self.before.loose(label), self.after.loose(label)) if new else (0, 0)
            if min(old, new) < 0.5 and abs(new - old) > _LOOSENED:  # scattered grains have no network to lose
                yield f"the loose share of {name(label)} from {100 * old:.1f} to {100 * new:.1f} %"

    def warning(self, name: Callable[[float], str] = "label {:.10g}".format) -> str | None:
        if not (changes := list(self._changes(name))):
            return None
        other = "" if self.method == "shares" else ', or the method "shares" (--downsample-method shares)'
        return (
            f"Downsampling by {self.factors} ({self.method}) took {join_words(changes)}. The stiffness may be far from "
            f"that of the scan. Use a smaller factor with a smaller crop{other}."
        )
