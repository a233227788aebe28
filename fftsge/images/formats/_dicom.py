"""A DICOM series, or one file of one or many frames. Slices are ordered by their position, not by file name."""

import itertools
import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from fftsge._runtime import optional_import
from fftsge.errors import InputError
from fftsge.images._axes import format_shape
from fftsge.images._image import Image
from fftsge.images.formats._colour import Colours
from fftsge.images.formats._failure import blaming
from fftsge.images.formats._listing import Entry, check_numbers, file_entry
from fftsge.images.formats._request import Request
from fftsge.images.formats._slices import load, unlike_slices
from fftsge.images.formats._spacing import make_image, skew_notes, stated
from fftsge.images.formats._voxels import COPY_AGAIN, check_size, rescale

_UNEVEN = 0.25  # of the usual distance between slices; positions are often rounded


class _Frame(NamedTuple):
    file: Entry
    header: Any
    number: int

    @property
    def name(self) -> str:
        return f"frame {self.number + 1} of {self.file.name}" if _frames(self.header) > 1 else self.file.name

    @property
    def plane(self) -> np.ndarray:
        """The directions of x and y in the scanner, `[2, 3]`."""
        orientation = self.get("ImageOrientationPatient", "PlaneOrientationSequence") or [1, 0, 0, 0, 1, 0]
        return np.array(orientation, dtype=float).reshape(2, 3)

    def get(self, keyword: str, group: str) -> Any:
        """An attribute from where an enhanced file keeps it, or else from the top level."""
        own = self.header.get("PerFrameFunctionalGroupsSequence") or []
        shared = self.header.get("SharedFunctionalGroupsSequence") or []
        for groups in (*own[self.number : self.number + 1], *shared):
            if groups.get(group) and keyword in groups.get(group)[0]:
                return groups.get(group)[0].get(keyword)
        return self.header.get(keyword)


def read(path: Path, request: Request) -> Image:
    return read_files([file_entry(path, path.parent)], request)


def read_files(files: Sequence[Entry], request: Request) -> Image:
    pydicom = optional_import("pydicom", "reading DICOM", "formats")
    # pydicom warns of every departure from the standard, which few scanners keep to.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        frames, distance, notes = _in_order(_series(pydicom, files, request))
        colours = Colours()
        array = _pixels(pydicom, frames, colours)
    notes += colours.notes(array.dtype)
    slopes, intercepts = (
        [float(frame.get(keyword, "PixelValueTransformationSequence") or default) for frame in frames]
        for keyword, default in (("RescaleSlope", 1), ("RescaleIntercept", 0))
    )
    array = rescale(array, slopes, intercepts)
    pixel, between, thickness = (
        frames[0].get(keyword, "PixelMeasuresSequence")
        for keyword in ("PixelSpacing", "SpacingBetweenSlices", "SliceThickness")
    )
    # PixelSpacing gives the distance between rows first, which is y.
    sizes = [pixel[1], pixel[0], distance or between or thickness or 0] if pixel else []
    return make_image(array if len(frames) > 1 else array[..., 0], stated(sizes, ["mm"]), notes)


def _frames(header: Any) -> int:
    return int(header.get("NumberOfFrames") or 1)


def _series(pydicom: ModuleType, files: Sequence[Entry], request: Request) -> list[_Frame]:
    series = defaultdict(list)
    for file in files:
        with blaming(file.name):
            header = pydicom.dcmread(load(file), stop_before_pixels=True, force=True)
            kind = getattr(header.file_meta.get("MediaStorageSOPClassUID"), "name", "")
            if header.get("Rows") and header.get("Columns") and header.get("BitsAllocated"):
                series[str(header.get("SeriesInstanceUID", ""))].append((file, header))
            elif "Storage" not in kind or "Image" in kind:  # reports and directories are passed over
                raise InputError(f"it is truncated or damaged, or not a DICOM image. {COPY_AGAIN}")
    if not (groups := list(series.values())):
        raise InputError("it holds DICOM reports or directories but no image. Give the folder of the slices.")
    if len(groups) > 2 and all(len(group) == 1 and _frames(group[0][1]) == 1 for group in groups):
        groups = [[group[0] for group in groups]]  # some converters give each slice a series of its own
    names = [str(group[0][1].get("SeriesNumber") or "") for group in groups]
    if len(set(names) - {""}) < len(names):
        names = [str(group[0][1].get("SeriesInstanceUID", "")) for group in groups]
    chosen = groups[names.index(request.choose(names, "series"))]
    first = chosen[0][1]
    depth = sum(_frames(header) for _, header in chosen)
    check_size((first.Columns, first.Rows, depth), max(first.BitsAllocated / 8, 1) * (1 + 2 / len(chosen)))
    return [_Frame(file, header, number) for file, header in chosen for number in range(_frames(header))]


def _in_order(frames: list[_Frame]) -> tuple[list[_Frame], float | None, list[str]]:
    """The frames from the lowest z, the distance between them if their positions give it, and notes."""
    positions = [frame.get("ImagePositionPatient", "PlanePositionSequence") for frame in frames]
    if all(positions) and np.ptp(points := np.array(positions, dtype=float), axis=0).any():
        return _by_position(frames, points)
    if len({frame.file for frame in frames}) == 1:
        return frames, None, []
    numbers = [frame.header.get("InstanceNumber") for frame in frames]
    if not all(isinstance(number, int) for number in numbers) or len(set(numbers)) == 1:
        numbers = [(re.findall("[0-9]+", Path(frame.file.name).name) or [None])[-1] for frame in frames]
    if None in numbers:
        raise InputError("its slices have no positions or numbers to order them by. Name them like slice_1, slice_2.")
    rank = {frame.file: int(number) for frame, number in zip(frames, numbers, strict=True)}
    files = sorted(rank, key=lambda file: rank[file])
    notes = check_numbers([rank[file] for file in files], [file.name for file in files])
    return sorted(frames, key=lambda frame: rank[frame.file]), None, notes


def _by_position(frames: list[_Frame], points: np.ndarray) -> tuple[list[_Frame], float, list[str]]:
    plane = frames[0].plane
    if turned := [frame.name for frame in frames if np.abs(frame.plane - plane).max() > 1e-3]:
        raise InputError(f"{frames[0].name} and {turned[0]} are not parallel. Remove files that are not slices.")
    heights = points @ np.cross(*plane)
    order = np.argsort(heights, kind="stable")
    frames, gaps = [frames[index] for index in order], np.diff(heights[order])
    distinct = np.sort(gaps[gaps > 1e-3 * gaps.mean()])
    usual = distinct[(len(distinct) - 1) // 2] if len(distinct) else 0
    for (before, after), gap in zip(itertools.pairwise(frames), gaps, strict=True):
        if gap <= _UNEVEN * usual:
            raise InputError(f"a slice is repeated: {before.name} and {after.name} have the same position. Remove one.")
        if abs(gap - usual) > _UNEVEN * usual:
            raise InputError(
                f"a slice is missing, or the slices are uneven: {before.name} and {after.name} are {gap:.6g} mm apart, "
                f"and others {usual:.6g} mm. Restore what is missing, or resample the series evenly."
            )
    return frames, float(gaps.mean()), skew_notes(np.vstack([plane, points[order[-1]] - points[order[0]]]))


def _pixels(pydicom: ModuleType, frames: list[_Frame], colours: Colours) -> np.ndarray:
    places = defaultdict(list)
    for index, frame in enumerate(frames):
        places[frame.file].append(index)
    for file, indices in places.items():
        with blaming(file.name):
            pixels = _decode(pydicom, file)
        if indices[0] == 0:
            array = np.empty((len(frames), *pixels.shape[1:3]), dtype=pixels.dtype)
        if pixels.shape[1:3] != array.shape[1:] or pixels.dtype != array.dtype:
            raise unlike_slices(frames[0].file, array[0].T, file, pixels[0, ..., 0].T)
        for index in indices:
            array[index] = colours.to_grey(pixels[frames[index].number])
    return array.T


def _decode(pydicom: ModuleType, file: Entry) -> np.ndarray:
    """A file's pixels `[frame, row, column, channel]`."""
    dataset = pydicom.dcmread(load(file), force=True)
    if "TransferSyntaxUID" not in dataset.file_meta:
        dataset.file_meta.TransferSyntaxUID = pydicom.uid.ImplicitVRLittleEndian
    syntax = dataset.file_meta.TransferSyntaxUID
    if syntax.is_compressed and not pydicom.pixels.get_decoder(syntax).is_available:
        raise InputError(f"its compression, {syntax.name}, needs a decoder: pip install python-gdcm.")
    shape = (_frames(dataset), dataset.Rows, dataset.Columns)
    if not any(keyword.endswith("PixelData") for keyword in dataset.dir()):
        raise InputError(f"it is truncated: it lacks its {format_shape(shape[:0:-1])} pixels. {COPY_AGAIN}")
    return dataset.pixel_array.reshape(*shape, dataset.get("SamplesPerPixel", 1))
