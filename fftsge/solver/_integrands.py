"""Every integral that the package takes, written once for all schemes and for 2D and 3D.

An integrand takes `voxels`, a scheme's view of the fields inside the voxels, and returns the values whose cell means
are wanted. Symmetric tensors are lists in Voigt order, strains with engineering shears.
"""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from fftsge.solver._laws import Term, Terms, enhanced_strain, enhanced_stress, hooke, term_array, upper_triangle
from fftsge.tensors import voigt_pairs, voigt_slots

F = TypeVar("F")  # a field as a scheme's voxels hold it: an array, or its address in a kernel
F_contra = TypeVar("F_contra", contravariant=True)
Constants = NDArray[np.float64 | np.object_]  # the same in all voxels; in a kernel, each entry is a register


class Dyad(NamedTuple, Generic[F]):
    field: F
    vector: Constants


class Strain(NamedTuple, Generic[F]):
    """The symmetric part of grad(gradient) + dyad.field (x) dyad.vector + uniform + sum_m columns[m] (x) e_m."""

    gradient: F | None = None
    dyad: Dyad[F] | None = None
    uniform: Constants | None = None
    columns: tuple[F, ...] | None = None


class Divergence(NamedTuple, Generic[F]):
    """Asks for scale <sigma : grad phi> to be added to `out`."""

    out: F
    scale: Term


class Traction(NamedTuple, Generic[F]):
    """Asks for <sigma . normal . phi> to be added to `out`."""

    out: F
    normal: Constants


class Voxels(Protocol[F_contra]):
    dim: int

    def stress(self, strain: Terms) -> Terms: ...

    def weighted(self, values: Terms) -> Terms:
        """Times the density over its mean, or the weight that the caller put in its place."""

    def uniform(self, number: Term) -> Term:
        """The field that equals `number` everywhere."""

    def value(self, field: F_contra) -> Terms: ...

    def strain(self, field: F_contra) -> Terms: ...

    def inner(self, left: Terms, right: Terms) -> Term:
        """The voxel's mean of the sum of products."""

    def add_divergence(self, out: F_contra, stress: Terms, scale: Term) -> None:
        """Add scale <stress : grad phi> for every shape function phi."""

    def add_force(self, out: F_contra, force: Terms) -> None:
        """Add <force . phi> for every shape function phi."""

    def add_to_voxel(self, out: F_contra, values: Terms) -> None: ...


class WholeVoxels(Voxels[F_contra], Protocol):
    """Those that hold one material each."""

    is_enhanced: bool
    edges: Sequence[Terms]  # the directions of a voxel's edges, [edge, d]

    def stiffness(self) -> Terms:
        """The columns of the table of moduli."""


def _engineering(dim: int, matrix: Callable[[int, int], Term]) -> Terms:
    return [matrix(i, j) + matrix(j, i) if i != j else matrix(i, i) for i, j in voigt_pairs(dim)]


def _outer(left: Terms, right: Terms) -> Terms:
    return _engineering(len(left), lambda i, j: left[i] * right[j])


def total_strain(voxels: Voxels[F], strain: Strain[F]) -> Terms:
    gradient, dyad, uniform, columns = strain
    parts = [] if gradient is None else [voxels.strain(gradient)]
    if dyad is not None:
        parts.append(_outer(voxels.value(dyad.field), list(dyad.vector)))
    if uniform is not None:
        parts.append([voxels.uniform(entry) for entry in _engineering(voxels.dim, lambda i, j: uniform[i, j])])
    if columns is not None:
        values = [voxels.value(column) for column in columns]
        parts.append(_engineering(voxels.dim, lambda i, j: values[j][i]))
    return [sum(terms[1:], terms[0]) for terms in zip(*parts, strict=True)]


def _rows(dim: int, stress: Terms) -> list[Terms]:
    return [[stress[slot] for slot in row] for row in voigt_slots(dim)]


def _times(rows: Sequence[Terms], vector: Constants) -> Terms:
    return [sum(part * vector[j] for j, part in enumerate(row)) for row in rows]


def forces(
    voxels: Voxels[F], strain: Strain[F], divergence: Divergence[F] | None, traction: Traction[F] | None
) -> Terms:
    stress = voxels.stress(total_strain(voxels, strain))
    if divergence is not None:
        voxels.add_divergence(divergence.out, stress, divergence.scale)
    if traction is not None:
        voxels.add_force(traction.out, _times(_rows(voxels.dim, stress), traction.normal))
    return []


def inertia(voxels: Voxels[F], field: F, out: F, scale: Term) -> Terms:
    voxels.add_force(out, voxels.weighted([part * scale for part in voxels.value(field)]))
    return []


def body_force(voxels: Voxels[F], force: Constants, out: F) -> Terms:
    voxels.add_force(out, voxels.weighted([voxels.uniform(part) for part in force]))
    return []


def weighted_mean(voxels: Voxels[F], field: F) -> Terms:
    return [voxels.inner([part], [voxels.uniform(1)]) for part in voxels.weighted(voxels.value(field))]


def stiffness_product(voxels: Voxels[F], field: F, out: F) -> Terms:
    strain = voxels.strain(field)
    stress = voxels.stress(strain)
    energy = voxels.inner(strain, stress)
    voxels.add_divergence(out, stress, 1)
    return [energy]


def mean_stress(voxels: Voxels[F], strain: Strain[F]) -> Terms:
    return [voxels.inner([part], [voxels.uniform(1)]) for part in voxels.stress(total_strain(voxels, strain))]


def voxel_stress(voxels: Voxels[F], strain: Strain[F], out: F) -> Terms:
    voxels.add_to_voxel(out, mean_stress(voxels, strain))
    return []


def face_stress(voxels: Voxels[F], strain: Strain[F], normals: Constants, out: F) -> Terms:
    """The voxel's mean of n . sigma . n' for each pair of `normals`."""
    rows = _rows(voxels.dim, mean_stress(voxels, strain))
    tractions = [_times(rows, normal) for normal in normals]
    pairs = voigt_pairs(voxels.dim)
    voxels.add_to_voxel(out, [sum(part * normals[b][i] for i, part in enumerate(tractions[a])) for a, b in pairs])
    return []


def skew_moment(voxels: Voxels[F], first: Strain[F], second: Strain[F]) -> Terms:
    def moment(strain: Strain[F], other: Strain[F]) -> Terms:
        assert other.gradient is not None
        value = voxels.value(other.gradient)
        return [voxels.inner(row, value) for row in _rows(voxels.dim, voxels.stress(total_strain(voxels, strain)))]

    return [plus - minus for plus, minus in zip(moment(first, second), moment(second, first), strict=True)]


def products(voxels: Voxels[F], first: F, second: F) -> Terms:
    """For the fields u and v: u_p C_pnqm v_q for each n and m, then beta u . v."""
    dim, left, right = voxels.dim, voxels.value(first), voxels.value(second)
    stresses = [_rows(dim, voxels.stress(_outer(right, axis))) for axis in np.eye(dim, dtype=int).tolist()]
    means = [voxels.inner(left, stress[n]) for n in range(dim) for stress in stresses]
    return [*means, voxels.inner(left, voxels.weighted(right))]


def strain_energy(voxels: Voxels[F], strain: Strain[F]) -> Terms:
    total = total_strain(voxels, strain)
    return [voxels.inner(total, voxels.stress(total))]


def locked_energy(voxels: WholeVoxels[F], strain: Strain[F], out: F | None) -> Terms:
    """The energy that the enhanced law releases from a strain. The nodal forces of that go to `out`, if given."""
    varying = [entry - voxels.uniform(entry[0]) for entry in term_array(total_strain(voxels, strain))]
    plain, relaxed = hooke(voxels.stiffness(), varying), enhanced_stress(voxels.stiffness(), voxels.edges, varying)
    excess = [a - b for a, b in zip(plain, relaxed, strict=True)]
    if out is not None:
        voxels.add_divergence(out, excess, 1)
    return [voxels.inner(varying, excess)]


def stiffness_sensitivity(voxels: WholeVoxels[F], first: Strain[F], second: Strain[F], out: F) -> Terms:
    left, right = total_strain(voxels, first), total_strain(voxels, second)
    if voxels.is_enhanced:  # the energy is stationary in the incompatible modes, so they count as fixed
        left, right = (enhanced_strain(voxels.stiffness(), voxels.edges, strain) for strain in (left, right))
    pairs = upper_triangle(len(left))
    voxels.add_to_voxel(out, [voxels.inner([left[a], left[b]], [right[b], right[a]]) * 0.5 for a, b in pairs])
    return []


def density_sensitivity(voxels: Voxels[F], first: F, second: F, offset: Constants, out: F) -> Terms:
    right = [part + voxels.uniform(shift) for part, shift in zip(voxels.value(second), offset, strict=True)]
    voxels.add_to_voxel(out, [voxels.inner(voxels.value(first), right)])
    return []
