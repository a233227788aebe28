"""What a homogenization returns."""

import dataclasses
import json
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fftsge._locks import cached_property
from fftsge._system import PathLike
from fftsge.cell._cell import Cell
from fftsge.cell._materials import Floats
from fftsge.errors import InputError
from fftsge.homogenization._fields import CellFunctions
from fftsge.homogenization._keys import Problem
from fftsge.model._model import Model, build_model
from fftsge.model._tensors import EffectiveTensors
from fftsge.model._thresholds import Theta, Thresholds
from fftsge.tensors._engineering import EngineeringConstants, engineering_constants, is_positive_definite
from fftsge.tensors._forms import to_mandel, to_voigt

if TYPE_CHECKING:
    from fftsge.homogenization._gradient import Gradient
    from fftsge.homogenization._problems import CellProblems


def _tensor(name: str, description: str) -> Any:
    return property(lambda result: getattr(result._tensors, name), doc=description)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The effective tensors of a cell, from `homogenize` or `load`. It never changes, and its arrays are read-only.

    The tensors are taken with the cell length scaled to 1. Those that need order 2 or densities are None without.

    Attributes
    ----------
    problems
        How each cell problem converged.
    inputs, options
        The cell's `describe()`, and the options of `homogenize`.
    cell
        The cell that was solved, without its loose islands. None in a result loaded from JSON.
    removed_fraction
        The share of the cell's volume that those islands took.
    rotation
        The matrix [d, d] by which `rotated` has turned the tensors away from the cell's axes, or None.
    metadata
        What `with_metadata` added, such as the source file and the units.
    seconds_iterating
        The time that the solver took.
    locking
        Under the scheme "fe", an estimate of the relative error that locking leaves in C0 or in the static threshold,
        whichever is larger. None under the other schemes, and in a result of file format 1.
    grid_error
        An estimate of how far these two would move, relatively, if the same voxels were split ever finer. It includes
        the locking, and not the error of drawing a smooth shape in voxels. None under "spectral", and in format 1.
    """

    _tensors: EffectiveTensors
    problems: tuple[Problem, ...]
    inputs: dict[str, Any]
    options: dict[str, Any]
    cell: Cell | None = None
    removed_fraction: float = 0.0
    rotation: Floats | None = None
    metadata: dict[str, Any] = dataclasses.field(default_factory=dict)
    seconds_iterating: float = 0.0
    locking: float | None = None
    grid_error: float | None = None
    _warnings: dict[str, str] = dataclasses.field(default_factory=dict)  # by their kind
    _is_singular: bool = False
    _functions: CellFunctions | None = None
    _problems: "CellProblems | None" = None

    C0 = _tensor("C0", "The stiffness, [d] * 4.")
    C1 = _tensor("C1", "The coupling of strain and strain gradient, [d] * 5, in units of stiffness.")
    C2 = _tensor("C2", "The strain-gradient tensor, [d] * 6, in units of stiffness.")
    rho0 = _tensor("rho0", "The mean density, voids included.")
    B1 = _tensor("B1", "The first inertial tensor, [d] * 3, without unit.")
    B2 = _tensor("B2", "The second inertial tensor, [d] * 4, without unit.")
    beta2 = _tensor("beta2", "The inertial compliance, [d, d], in units of 1 / stiffness.")
    length = _tensor("length", "The cell length l: that of the first lattice vector.")
    dim = _tensor("dim", "2 or 3.")

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)} | {"_problems": None}

    @property
    def order(self) -> int:
        """1 or 2."""
        return 1 if self.C2 is None else 2

    @property
    def scheme(self) -> str:
        """The scheme that ran: "fe", "enhanced" or "spectral"."""
        return str(self.options["scheme"])

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of each `ModelWarning` about this result. They are saved with it."""
        return tuple(self._warnings.values())

    @property
    def voigt(self) -> Floats:
        """C0 as a Voigt matrix, [6, 6] (xx, yy, zz, yz, xz, xy) or [3, 3] (xx, yy, xy), for engineering shears."""
        return to_voigt(self.C0)

    @property
    def mandel(self) -> Floats:
        """C0 as a Mandel matrix, in the same order."""
        return to_mandel(self.C0)

    @cached_property
    def engineering(self) -> EngineeringConstants | None:
        """Young's moduli, shear moduli and Poisson's ratios along the axes. None if some strain costs no energy."""
        return None if self._is_singular or not is_positive_definite(self.C0) else engineering_constants(self.C0)

    @property
    def iterations(self) -> int:
        """The total over all cell problems."""
        return sum(problem.iterations for problem in self.problems)

    @cached_property
    def thresholds(self) -> Thresholds:
        """The values that theta must exceed: `static`, `strain`, `kinetic` and `symbol`."""
        return Thresholds(self._tensors)

    @property
    def fields(self) -> CellFunctions | None:
        """The cell functions and their stresses, with `fields=True`. A rotated result has none."""
        return self._functions if self.options["fields"] and self.rotation is None else None

    def model(self, theta: Theta = None, kind: str = "dynamic") -> Model:
        """The model of `kind` "dynamic", "static", "leading" or "fourth-order", with real lengths.

        `theta` is a number; None for 1.05 times the largest threshold that the kind needs; or "symbol" for 1.05 times
        the symbol threshold.
        """
        return build_model(self._tensors, theta, kind)

    def rotated(self, rotation: ArrayLike) -> "Result":
        """The result of the cell turned by an orthogonal matrix [d, d]."""
        tensors, total = self._tensors.rotated(rotation), np.array(rotation, dtype=float)
        return dataclasses.replace(
            self, _tensors=tensors, rotation=total if self.rotation is None else total @ self.rotation
        )

    def with_metadata(self, **items: Any) -> "Result":
        """The result with notes of your own, of JSON's types. They are saved with it."""
        try:
            plain = json.loads(json.dumps(items, allow_nan=False))
        except (TypeError, ValueError) as error:
            raise InputError(f"Expected metadata of text, numbers, lists and dicts: {error}.") from None
        return dataclasses.replace(self, metadata=self.metadata | plain)

    def gradient(self, **weights: ArrayLike) -> "Gradient":
        """The gradient of a weighted sum of the tensors, for each voxel's material.

        `gradient(C0=W0, C2=W2)` is that of `sum(W0 * C0) + sum(W2 * C2)`. A weight has the shape of its tensor: C0,
        C1, C2, rho0, B1, B2 or beta2. C0 and rho0 need no further solve, and the others one more set of first-order
        solves. A result that has not kept its functions (by `Homogenizer` or `fields=True`) solves for them again.
        """
        from fftsge.homogenization._gradient import gradient

        return gradient(self, weights)

    def threshold_gradient(self, name: str) -> "Gradient":
        """The gradient of the "static", "strain", "kinetic" or "symbol" threshold."""
        from fftsge.model._sensitivity import threshold_weights

        return self.gradient(**threshold_weights(self._tensors, name))

    def model_gradient(self, *, theta: Theta = None, kind: str = "dynamic", **weights: ArrayLike) -> "Gradient":
        """The gradient of a weighted sum of the tensors C, M, A, rho, K and J of `model(theta, kind)`."""
        from fftsge.model._sensitivity import model_weights

        return self.gradient(**model_weights(self._tensors, theta, kind, **weights))

    def frequency_gradient(
        self, k: ArrayLike, branch: int, *, theta: Theta = None, kind: str = "dynamic"
    ) -> "Gradient":
        """The gradient of `model(theta, kind).frequencies(k)[branch]`, for one wavevector [d]."""
        from fftsge.model._sensitivity import frequency_weights

        return self.gradient(**frequency_weights(self._tensors, theta, kind, k, branch))

    def to_dict(self) -> dict[str, Any]:
        """What the JSON file holds: the attributes as nested lists, without the cell's image or the fields."""
        from fftsge.homogenization._record import to_record

        return to_record(self)

    def save(self, path: PathLike) -> None:
        """Write the result atomically: all of it as HDF5 (.h5), or `to_dict()` as JSON (.json)."""
        from fftsge.homogenization._file import save

        save(self, path)

    def __repr__(self) -> str:
        from fftsge.homogenization._summary import summary

        return summary(self)
