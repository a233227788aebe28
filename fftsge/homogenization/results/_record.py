"""A result in JSON's types: the whole of a .json file, and the text part of a .h5 file."""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import fftsge
from fftsge.errors import InputError
from fftsge.homogenization._options import Options
from fftsge.homogenization.results._findings import Findings, Problem
from fftsge.model import RANKS, THRESHOLDS, EffectiveTensors

FORMAT = 2
KIND = "fftsge result"


def _plain(value: ArrayLike | None) -> Any:
    return None if value is None else np.asarray(value).tolist()


def _threshold(result: Findings, name: str) -> float | None:
    try:
        return _plain(getattr(result.thresholds, name))
    except InputError:  # a singular stiffness has no threshold, and must still be saved
        return None


def to_record(result: Findings) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "kind": KIND,
        "version": fftsge.__version__,
        **{name: _plain(getattr(result, name)) for name in ("dim", "order", "length", "voigt", "mandel")},
        "engineering": None if result.engineering is None else result.engineering.to_dict(),
        "thresholds": {name: _threshold(result, name) for name in THRESHOLDS},
        **{name: _plain(getattr(result, name)) for name in (*RANKS, "rotation", "removed_fraction", "iterations")},
        **{name: copy.deepcopy(getattr(result, name)) for name in ("inputs", "options", "metadata")},
        "seconds_iterating": result.seconds_iterating,
        "locking": result.locking,
        "grid_error": result.grid_error,
        "loose_fraction": result.loose_fraction,
        "warnings": dict(result._warnings),
        "problems": [problem._asdict() | {"history": list(problem.history)} for problem in result.problems],
    }


def from_record(record: Any, name: str) -> Findings:
    """Derived values, such as the thresholds, are computed again from the tensors."""
    if not isinstance(record, dict) or record.get("kind") != KIND:
        raise InputError(f"Expected {name} to be a result of fftsge, written by Result.save, --output or --json.")
    if record.get("format") not in range(1, FORMAT + 1):
        raise InputError(
            f"{name} has format {record.get('format')!r}, and this fftsge reads up to {FORMAT}. Upgrade fftsge."
        )
    if record["format"] == 1:
        record = record | {
            "locking": None,
            "grid_error": None,
            "warnings": {},
            "options": {"scheme": "fe"} | record["options"],
        }
    return Findings(
        EffectiveTensors(**{name: record[name] for name in (*RANKS, "length")}),
        tuple(Problem.of(str(each["name"]), list(map(float, each["history"]))) for each in record["problems"]),
        dict(record["inputs"]),
        Options(**record["options"]).recorded(),
        removed_fraction=float(record["removed_fraction"]),
        rotation=None if record["rotation"] is None else np.array(record["rotation"], dtype=float),
        metadata=dict(record["metadata"]),
        seconds_iterating=float(record["seconds_iterating"]),
        locking=None if record["locking"] is None else float(record["locking"]),
        grid_error=None if record["grid_error"] is None else float(record["grid_error"]),
        loose_fraction=None if record.get("loose_fraction") is None else float(record["loose_fraction"]),
        _warnings={kind: str(text) for kind, text in record["warnings"].items()},
        _is_singular=record["engineering"] is None,
    )
