"""A model's tensors as JSON and CSV, with their conventions."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from fftsge import __version__
from fftsge._runtime import PathLike, write_text
from fftsge.output._conventions import check_result, checked_suffix
from fftsge.output._csv import write_csv
from fftsge.tensors import to_voigt, voigt_labels
from fftsge.units import unit_of, units_in_force

if TYPE_CHECKING:
    from fftsge.homogenization import Result
    from fftsge.model import Model

FORMAT = 1
_DIMENSIONS = {
    "length": "{length}",
    "theta": "1",
    "C": "{stress}",
    "M": "{stress}*{length}",
    "A": "{stress}*{length}^2",
    "rho": "{density}",
    "K": "{density}*{length}",
    "J": "{density}*{length}^2",
    "beta2": "1/{stress}",
    "voigt": "{stress}",
}
_VOIGT_NUMBERS = {2: "126", 3: "123456"}
_LOADS = {
    "dynamic": "A plane wave of mean body force F loads the model with F + length^2 (theta |k|^2 F + q beta2 F - "
    "omega^2 rho beta2 F), where q_ik = C_ijkl k_j k_l",
    "static": "A mean body force F loads the model with F - theta length^2 F_,jj",
    "fourth-order": "A mean body force F loads the model with F - theta length^2 F_,jj",
    "leading": "The load is the mean body force",
}


def write_tensors(
    result: "Result", path: PathLike, *, theta: float | str | None = None, kind: str | None = None
) -> None:
    """Write the tensors of `result.model(theta, kind)` as .json or .csv, with their units and conventions.

    `kind=None` takes "dynamic", or "static" without densities, or "leading" at order 1.
    """
    check_result(result)
    suffix = checked_suffix(path, "a file of tensors", ".json", ".csv")
    model = result.model(theta=theta, kind=kind)
    values = {name: to_voigt(model.C) if name == "voigt" else getattr(model, name) for name in _DIMENSIONS}
    stated = result.metadata.get("units")
    base = {quantity: unit_of(quantity, stated) or quantity for quantity in ("length", "stress", "density")}
    factors = {quantity: unit if unit.isalpha() else f"({unit})" for quantity, unit in base.items()}
    units = {name: base.get(form.strip("{}"), form.format(**factors)) for name, form in _DIMENSIONS.items()}
    header = {
        "format": FORMAT,
        "generator": f"fftsge {__version__}",
        "source": result.metadata.get("source"),
        "kind": model.kind,
        "dim": model.dim,
        "plane": result.inputs.get("plane"),
        "well_posed": result.engineering is not None and bool(model.well_posed),
        "positive_energy": result.engineering is not None and bool(model.positive_energy),
    }
    conventions = {"units": units_in_force(stated), **_conventions(model)}
    if suffix == ".json":
        lists = {name: None if value is None else np.asarray(value).tolist() for name, value in values.items()}
        entries = {**header, "conventions": conventions, "units": units, **lists}
        write_text(path, _one_entry_a_line(entries))
    else:
        notes = [("about", key, None, None, text) for key, text in header.items() if text is not None]
        notes += [("convention", key, None, None, text) for key, text in conventions.items()]
        write_csv(path, ("name", "component", "value", "unit", "note"), [*notes, *_rows(values, units, model.dim)])


def _conventions(model: "Model") -> dict[str, str]:
    conventions = {
        "indices": "Tensors are full arrays, every index running over x, y (and z), in the order written here. "
        "They carry real lengths. A comma is a derivative.",
        "strain": "eps_ij = (U_i,j + U_j,i) / 2 and eta_ijn = eps_ij,n",
        "strain_energy": "2 W = C_ijkl eps_ij eps_kl + M_ijklm eps_ij eta_klm + A_ijnklm eta_ijn eta_klm",
        "kinetic_energy": "2 T = rho V_i V_i + K_ikl V_i V_k,l + J_ilkm V_i,l V_k,m, with V the velocity",
        "plane_waves": "For U exp(i (k.x - omega t)): (Q - omega^2 R) U = 0, with "
        "Q_ik = C_ijkl k_j k_l + i M_ijklm k_j k_l k_m + A_ijnklm k_j k_n k_l k_m and "
        "R_ik = rho delta_ik + i K_ikl k_l + J_ilkm k_l k_m",
        "voigt": f"C as a matrix in the order {', '.join(voigt_labels(model.dim))}, on engineering shear strain",
        "theta": "The weight of the terms added to A and J to make both energies positive",
        "well_posed": "Every plane wave has positive energies, which is enough in free space or a periodic box",
        "positive_energy": "Both energy densities are positive at every point, which a body with boundaries needs",
        "load": _LOADS[model.kind],
    }
    if model.kind == "fourth-order":
        conventions["plane_waves"] += ". This kind adds - omega^4 length^2 rho^2 beta2 to Q - omega^2 R"
    return conventions


def _rows(values: dict[str, Any], units: dict[str, str], dim: int) -> Iterator[tuple[object, ...]]:
    for name, value in values.items():
        labels = _VOIGT_NUMBERS[dim] if name == "voigt" else "xyz"
        for index, number in np.ndenumerate(value) if value is not None else ():
            yield name, "C" * (name == "voigt") + "".join(labels[i] for i in index), float(number), units[name], None


def _one_entry_a_line(entries: dict[str, Any]) -> str:
    lines = (
        f"{json.dumps(key)}: {json.dumps(value, indent=2 if isinstance(value, dict) else None, allow_nan=False)}"
        for key, value in entries.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"
