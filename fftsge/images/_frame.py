"""Where a prepared image lies in its file."""

import re
from typing import NamedTuple

from fftsge.images._axes import format_crop
from fftsge.images.preparation._crop import crop_window

_CROP = r"[\d:]+(?:,[\d:]+){1,2}"
_CROP_ADVICE = re.compile(rf'--crop ({_CROP})(?: or image\.crop\("{_CROP}"\))?')


class Frame(NamedTuple):
    """Voxel i of an image of `shape` starts at voxel `corner + i * step` of the file, whose shape is `whole`."""

    shape: tuple[int, ...]
    whole: tuple[int, ...]
    corner: tuple[int, ...]  # along the file's axes
    step: tuple[int, ...]  # along the image's
    dropped: tuple[int, ...] = ()  # the file's axes of which the image is one slice
    is_turned: bool = False

    def restate(self, advice: str) -> str:
        """Restate each --crop in `advice`, which counts this image's voxels, for the file that the flag applies to."""
        return _CROP_ADVICE.sub(lambda found: self._in_file(found[1]), advice)

    def _in_file(self, ranges: str) -> str:
        if self.is_turned:
            return f'image.crop("{ranges}") after rotating, in Python'
        parts = [slice(start, start + 1) for start in self.corner]
        kept = (axis for axis in range(len(parts)) if axis not in self.dropped)
        for axis, part, step in zip(kept, crop_window(ranges, self.shape), self.step, strict=True):
            parts[axis] = slice(self.corner[axis] + step * part.start, self.corner[axis] + step * part.stop)
        return f"--crop {format_crop(parts, self.whole, self.dropped)}"
