"""The place of each DICOM frame: its time, its echo, and its z, which follows its position and not its file's name."""

import itertools
import re
from collections import defaultdict
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from fftsge.errors import InputError
from fftsge.images.formats._dicom_file import DicomFile
from fftsge.images.formats._listing import check_numbers

_UNEVEN = 0.25  # of the usual distance between slices; positions are often rounded
_TIME_POINTS = (("TemporalPositionIdentifier", ""), ("TemporalPositionIndex", "FrameContentSequence"))
_CLOCKS = (
    *_TIME_POINTS,
    ("TriggerTime", ""),
    ("NominalCardiacTriggerDelayTime", "CardiacSynchronizationSequence"),
    ("AcquisitionNumber", ""),
    ("FrameAcquisitionNumber", "FrameContentSequence"),
    ("AcquisitionTime", ""),
)
_ECHOES = (("EchoNumbers", ""), ("EchoTime", ""), ("EffectiveEchoTime", "MREchoSequence"))
_FRAME_TIMES = (0x00181063, 0x00181065)


class Frame(NamedTuple):
    file: DicomFile
    number: int

    @property
    def name(self) -> str:
        return f"frame {self.number + 1} of {self.file.entry.name}" if self.file.frames > 1 else self.file.entry.name

    @property
    def plane(self) -> np.ndarray:
        """The directions of x and y in the scanner, `[2, 3]`."""
        orientation = self.get("ImageOrientationPatient", "PlaneOrientationSequence") or [1, 0, 0, 0, 1, 0]
        return np.array(orientation, dtype=float).reshape(2, 3)

    @property
    def position(self) -> tuple[float, ...] | None:
        position = self.get("ImagePositionPatient", "PlanePositionSequence")
        offsets = self.get("GridFrameOffsetVector") or self.get("SliceLocationVector")
        if self.file.frames > 1 and offsets:
            shift = (offsets[self.number] - offsets[0]) * np.cross(*self.plane)
            return tuple(np.array(position or [0, 0, 0], dtype=float) + shift)
        return tuple(map(float, position)) if position else None

    def get(self, keyword: str, group: str = "") -> Any:
        """An attribute from where an enhanced file keeps it, or else from the top level."""
        header = self.file.header
        if group:
            own = header.get("PerFrameFunctionalGroupsSequence") or []
            for groups in (*own[self.number : self.number + 1], *(header.get("SharedFunctionalGroupsSequence") or [])):
                if groups.get(group) and keyword in groups.get(group)[0]:
                    return groups.get(group)[0].get(keyword)
        return header.get(keyword)


class Stack(NamedTuple):
    """Frames from the lowest z, their positions `[z, 3]` if they have them, and notes."""

    frames: list[Frame]
    points: np.ndarray | None
    notes: list[str]


def arrange(frames: list[Frame]) -> list[list[Stack]]:
    """The stacks `[time][echo]`, which are alike in their slices."""
    groups = defaultdict(list)
    for frame, key in zip(frames, _times_and_echoes(frames), strict=True):
        groups[key].append(frame)
    times, echoes = (sorted({key[place] for key in groups}) for place in (0, 1))
    if len(groups) != len(times) * len(echoes) or len({len(group) for group in groups.values()}) > 1:
        fewest, most = (choose(groups.values(), key=len) for choose in (min, max))
        raise InputError(
            f"a slice is missing or repeated: of its time points or echoes, that with {most[0].name} has {len(most)} "
            f"slices and that with {fewest[0].name} has {len(fewest)}, or one is absent. Restore or remove slices."
        )
    stacks = [[_in_order(groups[time, echo]) for echo in echoes] for time in times]
    if len({tuple(map(_place, stack.frames)) for row in stacks for stack in row}) > 1:
        raise InputError("its time points or echoes have slices at different positions. Put each in its own folder.")
    return stacks


def _place(frame: Frame) -> tuple[float, ...] | None:
    return tuple(round(length, 5) for length in position) if (position := frame.position) else None


def _stated(frame: Frame, keywords: tuple[tuple[str, str], ...]) -> tuple[float, ...]:
    numbers = (re.search(r"-?[0-9]+\.?[0-9]*", str(frame.get(*where)).replace(":", "")) for where in keywords)
    return tuple(float(number[0]) if number else 0 for number in numbers)


def _times_and_echoes(frames: list[Frame]) -> list[tuple[Any, Any]]:
    """For each frame, two keys that sort."""
    places = [_place(frame) for frame in frames]
    if None not in places and len(set(places)) == len(frames):
        return [(0, 0)] * len(frames)
    echoes = [_stated(frame, _ECHOES) for frame in frames]
    if None in places or len(set(places)) == 1:
        # Clocks run on from slice to slice too, so without positions only a plain statement counts.
        times = [(*_stated(frame, _TIME_POINTS), frame.number * _is_film(frame.file)) for frame in frames]
        return list(zip(times, echoes, strict=True))
    clocks, readings = [_stated(frame, _CLOCKS) for frame in frames], defaultdict(set)
    for place, echo, clock in zip(places, echoes, clocks, strict=True):
        readings[place, echo].add(clock)
    ranks = {key: {clock: rank for rank, clock in enumerate(sorted(found))} for key, found in readings.items()}
    return [(ranks[place, echo][clock], echo) for place, echo, clock in zip(places, echoes, clocks, strict=True)]


def _is_film(file: DicomFile) -> bool:
    return file.header.get("FrameIncrementPointer") in _FRAME_TIMES and not file.header.get("SpacingBetweenSlices")


def _in_order(frames: list[Frame]) -> Stack:
    positions = [frame.position for frame in frames]
    if all(positions) and np.ptp(points := np.array(positions, dtype=float), axis=0).any():
        return _by_position(frames, points)
    if len({frame.file for frame in frames}) == 1:
        return Stack(frames, None, [])
    numbers = [frame.get("InstanceNumber") for frame in frames]
    if not all(isinstance(number, int) for number in numbers) or len(set(numbers)) == 1:
        numbers = [(re.findall("[0-9]+", PurePath(frame.file.entry.name).name) or [None])[-1] for frame in frames]
    if None in numbers:
        raise InputError("its slices have no positions or numbers to order them by. Name them like slice_1, slice_2.")
    rank = {frame.file: int(number) for frame, number in zip(frames, numbers, strict=True)}
    files = sorted(rank, key=lambda file: rank[file])
    notes = check_numbers([rank[file] for file in files], [file.entry.name for file in files])
    return Stack(sorted(frames, key=lambda frame: rank[frame.file]), None, notes)


def _by_position(frames: list[Frame], points: np.ndarray) -> Stack:
    plane = frames[0].plane
    if turned := [frame.name for frame in frames if np.abs(frame.plane - plane).max() > 1e-3]:
        raise InputError(f"{frames[0].name} and {turned[0]} are not parallel. Remove files that are not slices.")
    heights = points @ np.cross(*plane)
    order = np.argsort(heights, kind="stable")
    frames, points, gaps = [frames[index] for index in order], points[order], np.diff(heights[order])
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
    strays = np.linalg.norm(points - np.linspace(points[0], points[-1], len(points)), axis=1)
    note = (
        f"The slices are not evenly spaced along one line, but were stacked as if they were: "
        f"{frames[strays.argmax()].name} is {strays.max():.3g} mm from its place."
    )
    return Stack(frames, points, [note] if strays.max() > 2 * _UNEVEN * usual else [])
