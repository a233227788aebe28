"""The grids of a job's convergence study: which they are, and the job of each."""

import math
from typing import NamedTuple

import numpy as np

from fftsge.errors import InputError
from fftsge.images import crop_window, file_shape, format_crop, format_shape, sliced_axes
from fftsge.jobs._generator import default_options
from fftsge.jobs._given import Given, Keys
from fftsge.jobs._request import Request
from fftsge.jobs._scan import read
from fftsge.jobs._tables import ImageSection, JobTable
from fftsge.sweeps import checked_resolutions

# The keys of [converge] that choose the grids, with what their numbers are and an example.
KINDS = {
    "resolutions": ("resolutions", "32,48,64"),
    "downsample": ("downsampling factors", "4,2,1"),
    "refine": ("refinements", "1,2,3"),
}
REFINEMENTS = (1, 2, 3)
_FACTORS = (4, 2, 1)
_MOST_REFINED_VOXELS = 1 << 21
_FEWEST_VOXELS = 8  # along an axis of a default grid


class Grids(NamedTuple):
    kind: str
    requests: dict[int, Request]  # for each number; under "refine" they are all the job itself
    trimmed: str | None = None  # says what was cropped off, so that all grids cover one volume


def grids_of(request: Request) -> Grids:
    job = request.job
    kind, numbers = _asked(request)
    if kind == "refine" or (not kind and (job.load or (job.image and _is_cheap_to_refine(job.image)))):
        return Grids("refine", dict.fromkeys(numbers or REFINEMENTS, request))
    if job.image:
        return _downsampled(request, job.image, numbers)
    own = _own_resolution(job)
    source, finest = "mesh" if job.mesh else "generator", own[0] if own[0] >= 2 * _FEWEST_VOXELS else 2 * own[0]
    requests = {}
    for number in numbers or (finest // 2, 3 * finest // 4, finest):
        counts = [max(round(count * number / own[0]), 1) for count in own]
        requests[number] = _with(request, "resolutions", {(source, "resolution"): counts if counts[1:] else number})
    return Grids("resolutions", requests)


def _asked(request: Request) -> tuple[str | None, tuple[int, ...]]:
    """A flag replaces the table's choice, of whichever kind."""
    job = request.job
    given = job.converge.given(*KINDS)
    places = {kind: request.origin.place(("converge", kind)) for kind in given}
    kinds = [kind for kind in given if ("converge", kind) in request.origin.flags] or list(given)
    if not kinds:
        return None, ()
    if len(kinds) > 1:
        raise InputError(
            f"Expected one way to choose the grids, and got {' and '.join(map(places.get, kinds, kinds))}."
        )
    (kind,) = kinds
    source = "a saved result" if job.load else "an image" if job.image else "a mesh" if job.mesh else "a generator"
    known = ["refine"] if job.load else ["downsample", "refine"] if job.image else ["resolutions"]
    try:
        if kind not in known and not (job.generator and kind == "refine"):
            flags = " or ".join(f"--{each} {KINDS[each][1]}" for each in known)
            raise InputError(f"{source} takes no {KINDS[kind][0]}. Use {flags}, or that key in [converge].")
        checked_resolutions(given[kind], *KINDS[kind])
    except InputError as error:
        raise InputError(f"In {places[kind]}: {error}") from None
    return kind, given[kind]


def _own_resolution(job: JobTable) -> tuple[int, ...]:
    if job.mesh:
        return job.mesh.resolution
    assert job.generator
    resolution = job.generator.options.get("resolution", default_options(job.generator.name)["resolution"])
    assert isinstance(resolution, int)
    return (max(resolution, 2),)


def _is_cheap_to_refine(section: ImageSection) -> bool:
    shape = read(section).array.shape
    is_thin = min(shape) < _FACTORS[0] * 2 and math.prod(shape) <= _MOST_REFINED_VOXELS
    return is_thin or math.prod(REFINEMENTS[-1] * count for count in shape) <= _MOST_REFINED_VOXELS


def _downsampled(request: Request, section: ImageSection, numbers: tuple[int, ...]) -> Grids:
    """The numbers replace the job's own factor. If that differs between the axes, they keep its proportions."""
    own = section.downsample or (1,)
    least = math.gcd(*own)
    aspect = np.array(own) // least
    numbers = numbers or tuple(least * factor for factor in _FACTORS)
    changes: dict[int, dict[Keys, Given]] = {
        number: {("image", "downsample"): [number * each for each in aspect.tolist()] if own[1:] else number}
        for number in numbers
    }
    coarsest = _with(request, "downsample", changes[max(numbers)]).job.image
    assert coarsest
    whole = file_shape(read(coarsest))
    ranges = section.crop or [None] * len(whole)
    window, dropped = list(crop_window(ranges, whole)), sliced_axes(ranges)
    axes = [axis for axis in range(len(whole)) if axis not in dropped]
    before = [window[axis].stop - window[axis].start for axis in axes]
    blocks = [math.lcm(*numbers) * each for each in np.broadcast_to(aspect, len(axes)).tolist()]
    after = [count if count == 1 else count - count % block for count, block in zip(before, blocks, strict=True)]
    trimmed = None
    if after != before:
        if section.lattice or not all(after):
            remedy = "A lattice allows no crop: choose factors that divide it" if section.lattice else "Take 4,2,1"
            raise InputError(
                f"The grids must cover one volume, and blocks of {math.lcm(*numbers)} voxels, which all the factors "
                f"divide, do not fill the image of {format_shape(before)}. {remedy}, or use --refine 1,2,3."
            )
        for axis, count in zip(axes, after, strict=True):
            window[axis] = slice(window[axis].start, window[axis].start + count)
        crop = format_crop(window, whole, dropped)
        changes = {number: change | {("image", "crop"): crop} for number, change in changes.items()}
        trimmed = (
            f"The image was cropped from {format_shape(before)} to {format_shape(after)} voxels, which every factor "
            "divides, so that all grids cover one volume."
        )
    return Grids("downsample", {n: _with(request, "downsample", change) for n, change in changes.items()}, trimmed)


def _with(request: Request, kind: str, values: dict[Keys, Given]) -> Request:
    return request.changed({keys: (f"the study's {kind}", value) for keys, value in values.items()})
