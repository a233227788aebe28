"""`fftsge generate`: a generator's cell as an image, a job file, or both."""

import inspect
import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fftsge._runtime import atomic_path, write_text
from fftsge.cell import describe_material
from fftsge.cell.generators import GENERATORS
from fftsge.cli._cell_text import cell_text
from fftsge.cli._outputs import check_outputs
from fftsge.cli._picture import draw_built, picture_path
from fftsge.cli._request import flag_path, phase_changes
from fftsge.cli._terminal import say, show, wrote
from fftsge.errors import InputError
from fftsge.jobs import Built, Given, Origin, Request, Table, build_cell, default_options, fold, toml_text
from fftsge.output import write_vtk
from fftsge.units import SI_UNITS

_DIMENSIONS = {"young": "stress", "voigt": "stress", "density": "density", "poisson": ""}


def run(
    words: Sequence[str], phases: Sequence[str], output: str | None, job_file: str | None, picture: str | None
) -> None:
    if not words and not (phases or output or job_file or picture is not None):
        show("\n\n".join(map(_describe, GENERATORS)))
        return
    origin = Origin(flags={("generator",): "the generator"})
    request = Request({"generator": _generator_table(words)}, origin).changed(phase_changes(phases))
    image_path = None if output is None else flag_path("--output", output)
    job_path = None if job_file is None else flag_path("--job", job_file)
    if image_path and not job_path and image_path.suffix.lower() == ".toml":
        image_path, job_path = None, image_path
    suffixes = [".npy", ".tif", ".tiff", ".raw", ".vti"]
    check_outputs({"--output": (image_path, suffixes), "--job": (job_path, [".toml"])}, [])
    job = request.job
    assert job.generator
    picture_file = picture_path(picture, job.generator.name, [])
    built = build_cell(job)
    show(f"Cell: {cell_text(built)}")
    draw_built(built, picture_file)
    tables = {"phases": _phases(built)}
    if image_path:
        _write_labels(built, image_path)
        wrote(image_path)
        path = Path(os.path.relpath(image_path, job_path.parent)) if job_path else image_path
        tables = {"image": _image_table(built, path), **tables}
    else:
        options: Table = {**default_options(job.generator.name), **job.generator.options}
        options["length"] = _with_unit(built.cell.length, "length", built)
        tables = {"generator": {"name": job.generator.name, **options}, **tables}
    if job_path:
        write_text(job_path, toml_text({**tables}))
        wrote(job_path)
        say(f"Next: {shlex.join(['fftsge', 'homogenize', str(job_path)])}")
    elif image_path:
        say(f"Next: {_command(tables['image'], tables['phases'])}")
    elif not picture_file:
        say("Nothing was written. Add --output cell.npy for the image, --job cell.toml for a job file, or --picture.")


def _describe(name: str) -> str:
    summary = (inspect.getdoc(GENERATORS[name]) or "").partition("\n")[0]
    options = " ".join(f"--{key.replace('_', '-')} {value}" for key, value in default_options(name).items())
    return f"{name}: {summary}\n    {options}"


def _generator_table(words: Sequence[str]) -> Table:
    """From a name, and options written as `--radius 0.3`, `--radius=0.3` or `radius=0.3`."""
    table: Table = {}
    rest = iter(words)
    for word in rest:
        key, equals, value = word.removeprefix("--").partition("=")
        if not equals:
            key, value = (key, next(rest, "--")) if word.startswith("--") else ("name", word)
        if value.startswith("--"):
            raise InputError(f"Expected a value after {word}, and got none.")
        if fold(key) in table:
            raise InputError(
                f"Expected one {fold(key)}, and got {table[fold(key)]} and {value}. Write options like --radius 0.3."
            )
        table[fold(key)] = value
    return table


def _write_labels(built: Built, path: Path) -> None:
    labels, suffix = built.cell.labels, path.suffix.lower()
    assert labels is not None
    if suffix == ".vti":
        write_vtk(built.cell, path)
        return
    with atomic_path(path) as partial, partial.open("wb") as file:
        if suffix == ".npy":
            np.save(file, labels)
        elif suffix == ".raw":
            file.write(labels.tobytes(order="F"))
        else:
            import tifffile

            tifffile.imwrite(file, labels.T, photometric="minisblack", compression="zlib")


def _with_unit(value: Given, dimension: str, built: Built) -> Given:
    if isinstance(value, list):
        return [_with_unit(item, dimension, built) for item in value]
    return f"{value:.15g} {SI_UNITS[dimension]}" if dimension in built.units else value


def _image_table(built: Built, path: Path) -> Table:
    cell = built.cell
    table: Table = {"path": path.as_posix()}
    if path.suffix.lower() == ".raw":
        table |= {"shape": list(cell.shape), "dtype": "uint8"}
    if path.suffix.lower() == ".vti":
        table["dataset"] = "labels"
    if np.array_equal(cell.lattice, cell.length * np.eye(cell.dim)):
        table["spacing"] = _with_unit(cell.spacing[0], "length", built)
    else:
        table["lattice"] = _with_unit(cell.lattice.tolist(), "length", built)
    return table | ({"plane": "stress"} if cell.plane == "stress" else {})


def _phases(built: Built) -> Table:
    phases: Table = {}
    for label, material in built.cell.phases.items():
        phase = describe_material(material)
        if isinstance(phase, dict):
            phase = {
                key: _with_unit(value, _DIMENSIONS[key], built) for key, value in phase.items() if value is not None
            }
        if name := built.phase_names.get(str(label)):
            phase = {**(phase if isinstance(phase, dict) else {"void": True}), "name": name}
        phases[str(label)] = phase
    return phases


def _command(image: Table, phases: Table) -> str:
    def text(value: Given) -> str:
        if isinstance(value, dict):
            return ",".join(f"{key}={text(item)}" for key, item in value.items())
        if isinstance(value, list):
            return (";" if isinstance(value[0], list) else ",").join(map(text, value))
        return re.sub(r"(?<=\d) ", "", str(value))

    words = ["fftsge", "homogenize", str(image["path"])]
    words += [word for key, value in image.items() if key != "path" for word in (f"--{key}", text(value))]
    words += [word for label, phase in phases.items() for word in ("--phase", f"{label}:{text(phase)}")]
    return shlex.join(words)
