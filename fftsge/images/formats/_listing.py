"""Which files of a folder or zip make the image, and in what order."""

import contextlib
import itertools
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from fftsge.errors import InputError
from fftsge.images._axes import list_names
from fftsge.images.formats._detect import HEAD_BYTES, format_by_content, format_by_name, reader

_NUMBER = re.compile(r"[0-9]+")
_MOST_PREVIEWS = 16


class Entry(NamedTuple):
    """A file of a folder or zip. Its name is relative, with forward slashes."""

    name: str
    size: int
    open: Callable[[], IO[bytes]]

    def head(self) -> bytes:
        with self.open() as file:
            return file.read(HEAD_BYTES)


class Choice(NamedTuple):
    """The files that make the image: one file, slices in order, or DICOM files in any order."""

    files: list[Entry]
    dicom: bool = False
    notes: tuple[str, ...] = ()


def is_hidden(name: str) -> bool:
    return any(part.startswith(".") or part == "__MACOSX" for part in PurePosixPath(name).parts)


def list_folder(folder: Path) -> list[Entry]:
    """The folder's files. If none is an image and there is one subfolder, as after unzipping, that one's files."""
    inner = folder
    while True:
        paths = sorted(path for path in inner.iterdir() if not is_hidden(path.name))
        if broken := [path.name for path in paths if not path.exists() and format_by_name(path.name)]:
            raise InputError(f"{broken[0]} is a link to a missing file. Restore that file.")
        entries = [file_entry(path, folder) for path in paths if path.is_file()]
        subfolders = [path for path in paths if path.is_dir() and not path.is_symlink()]
        if not subfolders or any(map(entry_format, entries)):
            return entries
        if len(subfolders) > 1:
            names = list_names(path.relative_to(folder) for path in subfolders)
            raise InputError(f"it holds no image, only the folders {names}. Give the path of one.")
        inner = subfolders[0]


def file_entry(path: Path, folder: Path) -> Entry:
    return Entry(path.relative_to(folder).as_posix(), path.stat().st_size, lambda: path.open("rb"))


def series_notes(path: Path) -> list[str]:
    """A note if the file has a neighbour whose name differs only by 1 in its last number."""
    for match in list(_NUMBER.finditer(path.stem))[-1:]:
        for number in (int(match[0]) - 1, int(match[0]) + 1):
            name = f"{path.name[: match.start()]}{number:0{len(match[0])}}{path.name[match.end() :]}"
            if os.path.isfile(path.with_name(name)):
                return [f"This is a 2D image. If it is one slice of a stack with {name}, give their folder instead."]
    return []


def entry_format(entry: Entry) -> str | None:
    if entry.name.lower().endswith(".img.gz"):  # like .img, it is the data of a header
        return "raw"
    if (kind := format_by_name(entry.name)) or PurePosixPath(entry.name).name.upper() == "DICOMDIR":
        return kind
    try:  # scanners often write DICOM files with no suffix
        return "dicom" if format_by_content(entry.head()) == "dicom" else None
    except PermissionError:
        return None


def choose_files(entries: Sequence[Entry]) -> Choice:
    """A series of slices if there is one, else the only image file. Notes, licences and previews are passed over."""
    found = {entry: kind for entry in entries if (kind := entry_format(entry))}
    kinds = _without_side_files(found)

    def having(*wanted: str) -> list[Entry]:
        return [entry for entry, kind in kinds.items() if kind in wanted]

    if dicom := having("dicom"):
        # Without a suffix, a slice that has lost its start can be told from a stray file only by its name.
        patterns = {_NUMBER.sub("#", entry.name) for entry in dicom}
        files = [entry for entry in entries if _NUMBER.sub("#", entry.name) in patterns]
        return Choice(files, dicom=True, notes=tuple(_ignored(found, files)))
    series = _series(having("tiff", "picture"))
    previewed = _previewed(series, kinds)
    if series and not previewed:
        files, notes = _in_order(series, having("tiff", "picture"))
    else:
        # A raw file beside a header is that header's data, and a picture beside a volume is its preview.
        volumes = [entry for entry, kind in kinds.items() if kind not in ("raw", "picture")]
        files, notes = previewed or volumes or having("raw") or having("picture"), []
        if not files:
            held = f"only {list_names(entry.name for entry in entries)}" if entries else "it is empty"
            raise InputError(
                f"it holds no image or slices: {held}. Give a folder or zip of TIFF, PNG, BMP or DICOM slices."
            )
        if len(files) > 1:
            raise InputError(
                f"it holds several images, not numbered as slices: {list_names(entry.name for entry in files)}. "
                "Give the path of one, or name the slices like slice_1, slice_2."
            )
    return Choice(files, notes=(*notes, *_ignored(found, files)))


def _without_side_files(kinds: dict[Entry, str]) -> dict[Entry, str]:
    """Beside an image, a GIF is mostly an animation, a MAT file holds settings and a VTK file a mesh."""
    main = {
        entry: kind
        for entry, kind in kinds.items()
        if kind not in ("mat", "vtk") and not entry.name.lower().endswith(".gif")
    }
    if set(main.values()) - {"picture"}:
        return main
    pictures = sum(entry.size for entry in main)
    return main | {e: kind for e, kind in kinds.items() if not main or (kind != "picture" and e.size > pictures)}


def _ignored(kinds: dict[Entry, str], files: list[Entry]) -> list[str]:
    used = set(files)
    names = [entry.name for entry, kind in kinds.items() if kind != "raw" and entry not in used]
    return [f"Ignored as not part of the image: {list_names(names)}."] if names else []


def _previewed(series: list[Entry], kinds: dict[Entry, str]) -> list[Entry]:
    """The volumes that a few numbered pictures are previews of."""
    if not 0 < len(series) <= _MOST_PREVIEWS:
        return []
    others = {entry: kind for entry, kind in kinds.items() if entry not in series and kind not in ("picture", "slices")}
    volumes = [entry for entry, kind in others.items() if kind != "raw" and (kind != "tiff" or _is_stack(entry))]
    pictures = sum(entry.size for entry in series)
    return volumes or [entry for entry, kind in others.items() if kind == "raw" and entry.size > pictures]


def _is_stack(entry: Entry) -> bool:
    with contextlib.suppress(Exception), entry.open() as file:  # a damaged stray file must not stop the slices
        return bool(reader("tiff").holds_stack(file))
    return False


def _stem(entry: Entry) -> str:
    return unicodedata.normalize("NFC", str(PurePosixPath(entry.name).with_suffix(""))).casefold()


def _numbers(entry: Entry) -> list[int]:
    return [int(digits) for digits in _NUMBER.findall(PurePosixPath(entry.name).stem)]


def _series(images: list[Entry]) -> list[Entry]:
    """The files whose names differ in their numbers alone, or all if their last numbers count up."""
    last = sorted(numbers[-1] for entry in images if (numbers := _numbers(entry)))
    if len(last) == len(images) > 1 and last == list(range(last[0], last[0] + len(last))):
        return images
    groups = defaultdict(list)
    for entry in images:
        if _numbers(entry):
            groups[PurePosixPath(entry.name).parent, _NUMBER.sub("#", _stem(entry))].append(entry)
    series = [group for group in groups.values() if len(group) > 1]
    if len(series) > 1:
        raise InputError(
            f"it holds {len(series)} series of slices, such as {list_names(group[0].name for group in series)}. "
            "Keep one series in a folder or zip of its own."
        )
    return series[0] if series else []


def _in_order(series: list[Entry], images: list[Entry]) -> tuple[list[Entry], list[str]]:
    # Names may hold a date or a size too. The slice number is the one that varies most, and of equals the last.
    fields = list(zip(*(_numbers(entry)[::-1] for entry in series), strict=False))
    place = max(range(len(fields)), key=lambda index: len(set(fields[index])))
    numbered = list(zip(fields[place], series, strict=True))
    prefix = _stem(series[0])[: list(_NUMBER.finditer(_stem(series[0])))[-1 - place].start()]
    members = set(series)
    for entry in images:  # such as "slice_3 - Copy.tif"
        if entry not in members and (match := re.match(f"{re.escape(prefix)}([0-9]+)", _stem(entry))):
            numbered.append((int(match[1]), entry))
    numbered.sort(key=lambda pair: pair[0])
    notes = check_numbers([number for number, _ in numbered], [entry.name for _, entry in numbered])
    return [entry for _, entry in numbered], notes


def check_numbers(numbers: Sequence[int], names: Sequence[str]) -> list[str]:
    """Refuse ascending slice numbers with a repeat or a gap. Returns a note if they rise evenly by more than 1."""
    steps = [after - before for before, after in itertools.pairwise(numbers)]
    if 0 in steps:
        at = steps.index(0)
        raise InputError(f"slice number {numbers[at]} is repeated, in {names[at]} and {names[at + 1]}. Remove one.")
    usual = Counter(steps).most_common(1)[0][0] if len(steps) > 2 else 1
    usual = usual if all(step % usual == 0 for step in steps) else 1
    for at, step in enumerate(steps):
        if step != usual:
            first, last = numbers[at] + usual, numbers[at + 1] - usual
            missing = f"slice number {first} is" if first == last else f"slice numbers {first} to {last} are"
            raise InputError(
                f"{missing} missing, between {names[at]} and {names[at + 1]}. Restore what is missing, or renumber "
                "the slices if nothing is."
            )
    return [f"The slice numbers rise in steps of {usual}: check the distance between slices."] if usual > 1 else []
