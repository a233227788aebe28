"""A result in a few lines of text."""

import numpy as np

from fftsge.errors import InputError
from fftsge.homogenization.results._findings import Findings
from fftsge.tensors import voigt_labels


def _thresholds(result: Findings) -> str:
    try:
        values = {name: getattr(result.thresholds, name) for name in ("static", "strain", "kinetic")}
    except InputError as error:
        return f"No thresholds: {error}"
    return "Thresholds: " + ", ".join(f"{name} {value:.4g}" for name, value in values.items() if value is not None)


def summary(result: Findings) -> str:
    inputs, units = result.inputs, result.metadata.get("units")

    def unit(quantity: str) -> str:
        return f" {units[quantity]}" if isinstance(units, dict) and units.get(quantity) else ""

    traits = [f"{' x '.join(map(str, inputs['shape']))} voxels", f"{inputs['solid_fraction']:.1%} solid"]
    traits += [f"plane {inputs['plane']}"] * (result.dim == 2) + ["mirrored"] * inputs["mirrored"]
    traits += ["rotated"] * (result.rotation is not None) + [f"length {result.length:.6g}{unit('length')}"]
    traits += [] if result.rho0 is None else [f"mean density {result.rho0:.6g}{unit('density')}"]
    lines = [f"Result of order {result.order}: {', '.join(traits)}"]

    lines.append(
        f"Stiffness{unit('stress') and ' in' + unit('stress')}, Voigt ({', '.join(voigt_labels(result.dim))}):"
    )
    voigt = result.voigt
    voigt = np.where(abs(voigt) < 1e-9 * abs(voigt).max(), 0, voigt)
    lines += ["".join(f"{entry:12.5g}" for entry in row) for row in voigt]
    lines.append(
        "The stiffness is singular: some strain costs no energy, as when the solid does not wrap round the cell."
        if result.engineering is None
        else str(result.engineering)
    )
    if result.order == 2:
        lines.append(_thresholds(result))
    if result.removed_fraction:
        lines.append(f"Loose islands removed: {100 * result.removed_fraction:.2g} % of the volume")
    errors = {"the size of the voxels": result.grid_error, "locking alone": result.locking}
    known = ", ".join(f"{100 * error:.1f} % from {cause}" for cause, error in errors.items() if error is not None)
    lines.append(f"Scheme: {result.scheme}" + (known and f". Estimated error: {known}"))
    worst = max((problem.residual for problem in result.problems), default=0.0)
    lines.append(f"{len(result.problems)} cell problems, {result.iterations} iterations, largest residual {worst:.1e}")
    return "\n".join(lines)
