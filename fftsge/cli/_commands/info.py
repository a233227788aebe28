"""`fftsge info`: what to know about an image before homogenizing it."""

import textwrap
from collections.abc import Iterator

import numpy as np

import fftsge
from fftsge._runtime import available_memory, format_bytes
from fftsge.cli._request import Flags, make_request
from fftsge.cli._terminal import show
from fftsge.images import (
    AXES,
    Image,
    connectivity,
    describe_values,
    face_match,
    face_warning,
    fast_crop,
    finite_values,
    format_shape,
    join_words,
    otsu_thresholds,
)
from fftsge.jobs import ImageSection, JobTable, Scan, build_cell, parse_span, prepare, read, unused_phases, within
from fftsge.units import format_length, units_in_force, units_of

Row = tuple[str, str]

_LISTED_LABELS = 32
_FOLLOWED_LABELS = 4
_BINS = 16
_BAR = 40


def run(source: str, flags: Flags) -> None:
    job = make_request(source, flags, ["image"], takes_images=True).job
    if job.load:
        result = fftsge.load(job.load)
        show("\n".join([str(result), units_in_force(result.metadata.get("units")), *result.metadata.get("notes", ())]))
        return
    for name, text in _scan_rows(job, job.image) if job.image else _generator_rows(job):
        lines = [part for line in text.split("\n") for part in textwrap.wrap(line, 104, break_on_hyphens=False)]
        show(f"{name:<14}" + f"\n{'':<14}".join(lines))


def _generator_rows(job: JobTable) -> Iterator[Row]:
    built = build_cell(job)
    yield "Cell", str(built.cell).removeprefix("Cell: ")
    yield "Units", units_in_force(built.units)
    yield from _solid_rows(built.cell.solid, None, mirror=False)
    yield _memory(built.cell.shape)


def _scan_rows(job: JobTable, section: ImageSection) -> Iterator[Row]:
    scan = prepare(read(section), section)
    image, shape = scan.image, scan.image.array.shape
    units_of(scan.lengths)
    yield "Image", ", ".join([*image.history, *["mirrored for the solve"] * section.mirror])
    yield "Size", f"{format_shape(shape)} voxels of {image.array.dtype}"
    yield "Spacing", _spacing(image, section)
    yield from (("Note", note) for note in image.notes)
    finite_values(image.array)
    values, counts = image.counts()
    yield from (("Note", note) for note in unused_phases(job.phases, values))
    if image.is_segmented:
        yield "Labels", _labels(values, counts)
    else:
        yield "Histogram", f"{describe_values(values)}, not segmented\n{_histogram(values, counts)}"
    rows: list[Row] = []
    for name, solid in _solids(job, image, values):
        rows += [("Solid", f"{name}: {100 * solid.mean():.2f} % of the volume")]
        rows += _solid_rows(solid, scan, section.mirror)
    yield from rows
    yield _memory(tuple(count * (1 + section.mirror) for count in shape))
    if not any("--crop" in text for _, text in rows) and (crop := fast_crop(shape)):  # two crops would confuse
        yield "Speed", scan.in_file_voxels(f"This size is slow for the FFT. If the image is a scan, try --crop {crop}")


def _spacing(image: Image, section: ImageSection) -> str:
    if section.lattice:
        return "from the lattice " + "; ".join(", ".join(length.text for length in row) for row in section.lattice)
    if image.spacing is None:
        return "none"
    voxel, whole = np.array(image.spacing), np.multiply(image.spacing, image.array.shape)
    if image.unit is None:
        return f"{' x '.join(f'{size:g}' for size in voxel)}, with no unit"
    return f"{format_length(voxel.tolist())}, so the image measures {format_length(whole.tolist())}"


def _labels(values: np.ndarray, counts: np.ndarray) -> str:
    if len(values) > _LISTED_LABELS:
        return describe_values(values)
    return "\n".join(f"{float(v):.10g}: {100 * n / counts.sum():.2f} %" for v, n in zip(values, counts, strict=True))


def _histogram(values: np.ndarray, counts: np.ndarray) -> str:
    low, high = float(values[0]), float(values[-1])
    whole = values.dtype.kind != "f"
    width = np.ceil((high + 1 - low) / _BINS) if whole else (high - low) / _BINS
    bins = np.minimum((values.astype(float) - low) // width, _BINS - 1).astype(int)
    shares = np.bincount(bins, weights=counts) / counts.sum()
    style = ".0f" if whole else ".4g"
    starts = low + width * np.arange(len(shares))
    spans = [f"{start:{style}} to {min(start + width - whole, high):{style}}" for start in starts]
    return "\n".join(
        f"{span:<{max(map(len, spans))}} {100 * share:6.2f} % {'#' * round(_BAR * share / shares.max())}"
        for span, share in zip(spans, shares, strict=True)
    )


def _solids(job: JobTable, image: Image, values: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """The solid that the job defines, or else each likely one."""
    array = image.array
    voids = [parse_span(key) for key, phase in job.phases.items() if phase.void]
    if job.grey:
        yield "the greys with a stiffness", (job.grey.young.apply(array) > 0) & ~within(array, voids)
    elif voids:
        yield f"all but {join_words([span.text for span in voids])}", ~within(array, voids)
    elif job.phases:
        yield join_words(list(job.phases)), within(array, list(map(parse_span, job.phases)))
    elif not image.is_segmented:
        (level,) = otsu_thresholds(array)
        yield f"if it is grey {level:.10g} and up (Otsu's threshold; choose with --threshold)", array >= level
    elif (len(values) <= _FOLLOWED_LABELS and values[0] != 0) or 2 < len(values) <= _FOLLOWED_LABELS:
        yield from ((f"if it is label {float(value):.10g} alone", array == value) for value in values)
    else:
        yield f"if label {float(values[0]):.10g} is void (choose with --phase)", array != values[0]


def _solid_rows(solid: np.ndarray, scan: Scan | None, mirror: bool) -> Iterator[Row]:
    found = connectivity(solid, mirrored=mirror)
    text = f"{found.clusters} cluster{'s' * (found.clusters != 1)}"
    if found.clusters:
        text += f", the largest {100 * found.largest_fraction:.2f} % of the volume"
    if found.spans:
        text += f". It wraps round the cell along {join_words(list(AXES[: solid.ndim]))}."
    else:
        text += ". " + (scan.in_file_voxels(found.explain()) if scan else found.explain())
    yield "Connectivity", text
    if mirror:
        yield "Faces", "Opposite faces of a mirrored cell match exactly."
        return
    matches = [
        f"{match.axis}: {100 * match.shared:.1f} % of the area is solid on both; {100 * match.across:.0f} % of the "
        f"solid carries on, against {100 * match.inside:.0f} % between inner layers"
        for match in face_match(solid)
    ]
    yield "Faces", "\n".join([*matches, *filter(None, [face_warning(solid) if found.spans else None])])


def _memory(shape: tuple[int, ...]) -> Row:
    first, second = (format_bytes(fftsge.memory_needed(shape, order)) for order in (1, 2))
    return "Memory", f"about {first} at order 1 and {second} at order 2; {format_bytes(available_memory())} is free"
