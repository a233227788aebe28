"""From the [image] section to a prepared image."""

import re
import warnings
from dataclasses import dataclass, replace

from fftsge.errors import InputError, ModelWarning
from fftsge.images import Image, crop_window, format_crop, read_image
from fftsge.jobs._tables import ImageSection
from fftsge.units import Quantity, to_si

READING_KEYS = ("path", "shape", "dtype", "offset", "dataset", "axes")

# Formats whose header leaves nothing to choose.
_ONE_IMAGE = (".tif", ".tiff", ".png", ".bmp", ".jpg", ".jpeg", ".nrrd", ".nhdr", ".mha", ".mhd", ".nii", ".nii.gz")
_HAS_HEADER = (*_ONE_IMAGE, ".npy", ".npz", ".h5", ".hdf5", ".vti", ".dcm")

_CROP = r"[\d:]+(?:,[\d:]+){1,2}"
_CROP_ADVICE = re.compile(rf'--crop ({_CROP})(?: or image\.crop\("{_CROP}"\))?')


@dataclass(frozen=True)
class Scan:
    """A prepared image. Its voxel i starts at voxel `corner + i * step` of the file, whose size is `whole`."""

    image: Image
    lengths: tuple[Quantity, ...]  # those that set its size, for their units
    whole: tuple[int, ...]
    corner: tuple[int, ...]
    step: tuple[int, ...]

    def in_file_voxels(self, advice: str) -> str:
        """Restate each --crop in `advice`, which counts this image's voxels, for the file that the flag applies to."""

        def restate(found: re.Match[str]) -> str:
            window = zip(crop_window(found[1], self.image.array.shape), self.corner, self.step, strict=True)
            parts = [slice(corner + step * part.start, corner + step * part.stop) for part, corner, step in window]
            return f"--crop {format_crop(parts, self.whole)}"

        return _CROP_ADVICE.sub(restate, advice)


def read(section: ImageSection) -> Image:
    return read_image(**section.given(*READING_KEYS))


def prepare(image: Image, section: ImageSection) -> Scan:
    """Set the voxel size, then crop, downsample and threshold. Lengths with a unit come out in metres."""
    _warn_of_idle_keys(section)
    whole = image.array.shape
    image, lengths = _sized(image, section)
    window = crop_window(section.crop or [None] * len(whole), whole)
    if section.crop:
        image = image.crop(window)
    step = (1,) * len(whole)
    if section.downsample:
        before = image.array.shape
        image = image.downsample(section.downsample, method=section.downsample_method)
        factors = section.downsample * (len(whole) // len(section.downsample))
        step = tuple(min(factor, count) for factor, count in zip(factors, before, strict=True))
    if section.threshold:
        image = image.threshold(section.threshold, **section.given("classes"))
    return Scan(image, lengths, whole, tuple(part.start for part in window), step)


def _warn_of_idle_keys(section: ImageSection) -> None:
    is_a = section.path.name.lower().endswith
    raw_only = "on a file that is not raw", is_a(_HAS_HEADER) or not section.shape
    idle = {
        "dtype": raw_only,
        "offset": raw_only,
        "dataset": ("on a file that holds one image", is_a((*_ONE_IMAGE, ".npy", ".raw"))),
        "axes": ("on a file that is neither HDF5 nor NumPy", is_a((*_ONE_IMAGE, ".raw", ".vti", ".dcm"))),
        "downsample_method": ("without downsample", not section.downsample and section.downsample_method != "auto"),
    }
    for key, (reason, holds) in idle.items():
        if holds and (value := getattr(section, key)):
            warnings.warn(f"The image's {key} ({value}) has no effect {reason}.", ModelWarning, stacklevel=2)


def _sized(image: Image, section: ImageSection) -> tuple[Image, tuple[Quantity, ...]]:
    if section.lattice:
        notes = tuple(note for note in image.notes if "voxel size" not in note)
        return replace(image, spacing=None, unit=None, notes=notes), sum(section.lattice, ())
    if sizes := section.spacing:
        check_per_axis(sizes, image.array.ndim, "spacing")
        return image.with_spacing([size.value for size in sizes], "m" if sizes[0].has_unit else None), sizes
    if image.spacing is None:
        advice = " Lengths are in voxels, unless you give --spacing."
        return replace(image, notes=tuple(note + advice * ("no voxel size" in note) for note in image.notes)), ()
    factor = to_si(image.unit, "length") if image.unit else 1
    text = f"the file's voxel size of {image.spacing[0]:g} {image.unit or ''}".strip()
    lengths = (Quantity(factor * image.spacing[0], "length", bool(image.unit), text),)
    spacing = tuple(factor * size for size in image.spacing)
    return replace(image, spacing=spacing, unit="m" if image.unit else None), lengths


def check_per_axis(sizes: tuple[Quantity, ...], dim: int, name: str) -> None:
    """Expect one length or one for each axis, and point out two that may be one with a decimal comma."""
    found = re.fullmatch(r"(\d+)[^\d.,]*,(\d[^.,]*)", ",".join(size.text for size in sizes))
    comma = f" If you meant a decimal comma, write {found[1]}.{found[2]}." if found and len(sizes) == 2 else ""
    if len(sizes) not in (1, dim):
        raise InputError(f"Expected the {name} to be one length, or {dim} in {dim}D, and got {len(sizes)}.{comma}")
    if comma and sizes[0].value != sizes[1].value:
        message = f"The {name} is {sizes[0].text} along x and {sizes[1].text} along y.{comma}"
        warnings.warn(message, ModelWarning, stacklevel=2)
