"""Every integral that the package takes, written once for all schemes and for 2D and 3D.

An integrand takes `voxels`, a scheme's view of the fields inside the voxels, and returns the values whose cell means
are wanted. Symmetric tensors are lists in Voigt order, strains with engineering shears.
"""

from collections.abc import Sequence
from typing import Any, Protocol

from fftsge.solver._laws import Terms, enhanced_strain, enhanced_stress, hooke, upper_triangle
from fftsge.tensors import voigt_pairs


class Voxels(Protocol):
    dim: int
    is_enhanced: bool
    edges: Any  # the directions of a voxel's edges, [edge, d]

    def stiffness(self) -> Terms:
        """The columns of the table of moduli."""

    def density(self) -> Any:
        """The density over its mean, or the weight that the caller put in its place."""

    def uniform(self, number: Any) -> Any:
        """The field that equals `number` everywhere."""

    def value(self, field: Any) -> Terms: ...

    def strain(self, field: Any) -> Terms: ...

    def inner(self, left: Sequence[Any], right: Sequence[Any]) -> Any:
        """The voxel's mean of the sum of products."""

    def add_divergence(self, out: Any, stress: Terms, scale: Any) -> None:
        """Add scale <stress : grad phi> for every shape function phi."""

    def add_force(self, out: Any, force: Terms) -> None:
        """Add <force . phi> for every shape function phi."""

    def add_to_voxel(self, out: Any, values: Terms) -> None: ...


def _dyad(dim: int, matrix: Any) -> Terms:
    return [matrix(i, j) + matrix(j, i) if i != j else matrix(i, i) for i, j in voigt_pairs(dim)]


def _strain(voxels: Voxels, strain: Any) -> Terms:
    gradient, dyad, uniform, columns = strain
    parts = [] if gradient is None else [voxels.strain(gradient)]
    if dyad is not None:
        value = voxels.value(dyad[0])
        parts.append(_dyad(voxels.dim, lambda i, j: value[i] * dyad[1][j]))
    if uniform is not None:
        parts.append([voxels.uniform(entry) for entry in _dyad(voxels.dim, lambda i, j: uniform[i, j])])
    if columns is not None:
        values = [voxels.value(column) for column in columns]
        parts.append(_dyad(voxels.dim, lambda i, j: values[j][i]))
    return [sum(terms[1:], terms[0]) for terms in zip(*parts, strict=True)]


def _stress(voxels: Voxels, strain: Terms) -> Terms:
    if voxels.is_enhanced:
        return enhanced_stress(voxels.stiffness(), voxels.edges, strain)
    return hooke(voxels.stiffness(), strain)


def _rows(dim: int, stress: Terms) -> list[Terms]:
    pairs = voigt_pairs(dim)
    return [[stress[pairs.index((min(i, j), max(i, j)))] for j in range(dim)] for i in range(dim)]


def forces(voxels: Voxels, strain: Any, divergence: Any, traction: Any) -> Terms:
    stress = _stress(voxels, _strain(voxels, strain))
    if divergence is not None:
        voxels.add_divergence(divergence[0], stress, divergence[1])
    if traction is not None:
        out, normal = traction
        voxels.add_force(
            out, [sum(part * normal[j] for j, part in enumerate(row)) for row in _rows(voxels.dim, stress)]
        )
    return []


def inertia(voxels: Voxels, field: Any, out: Any, scale: Any) -> Terms:
    mass = voxels.density() * scale
    voxels.add_force(out, [part * mass for part in voxels.value(field)])
    return []


def body_force(voxels: Voxels, force: Any, out: Any) -> Terms:
    voxels.add_force(out, [voxels.uniform(part) * voxels.density() for part in force])
    return []


def weighted_mean(voxels: Voxels, field: Any) -> Terms:
    return [voxels.inner([part], [voxels.uniform(1)]) * voxels.density() for part in voxels.value(field)]


def stiffness_product(voxels: Voxels, field: Any, out: Any) -> Terms:
    strain = voxels.strain(field)
    stress = _stress(voxels, strain)
    energy = voxels.inner(strain, stress)
    voxels.add_divergence(out, stress, 1)
    return [energy]


def mean_stress(voxels: Voxels, strain: Any) -> Terms:
    return [voxels.inner([part], [voxels.uniform(1)]) for part in _stress(voxels, _strain(voxels, strain))]


def voxel_stress(voxels: Voxels, strain: Any, out: Any) -> Terms:
    voxels.add_to_voxel(out, mean_stress(voxels, strain))
    return []


def face_stress(voxels: Voxels, strain: Any, normals: Any, out: Any) -> Terms:
    """The voxel's mean of n . sigma . n' for each pair of `normals`."""
    rows = _rows(voxels.dim, mean_stress(voxels, strain))
    tractions = [[sum(part * normal[j] for j, part in enumerate(row)) for row in rows] for normal in normals]
    pairs = voigt_pairs(voxels.dim)
    voxels.add_to_voxel(out, [sum(part * normals[b][i] for i, part in enumerate(tractions[a])) for a, b in pairs])
    return []


def skew_moment(voxels: Voxels, first: Any, second: Any) -> Terms:
    def moment(strain: Any, field: Any) -> Terms:
        value = voxels.value(field)
        return [voxels.inner(row, value) for row in _rows(voxels.dim, _stress(voxels, _strain(voxels, strain)))]

    return [plus - minus for plus, minus in zip(moment(first, second[0]), moment(second, first[0]), strict=True)]


def products(voxels: Voxels, first: Any, second: Any) -> Terms:
    """For the fields u and v: u_p C_pnqm v_q for each n and m, then beta u . v."""
    dim, left, right = voxels.dim, voxels.value(first), voxels.value(second)
    dyads = [_dyad(dim, lambda i, j, m=m: right[i] * int(j == m)) for m in range(dim)]
    stresses = [_rows(dim, _stress(voxels, dyad)) for dyad in dyads]
    means = [voxels.inner(left, stress[n]) for n in range(dim) for stress in stresses]
    return [*means, voxels.inner(left, right) * voxels.density()]


def strain_energy(voxels: Voxels, strain: Any) -> Terms:
    total = _strain(voxels, strain)
    return [voxels.inner(total, _stress(voxels, total))]


def locked_energy(voxels: Voxels, strain: Any, out: Any) -> Terms:
    """The energy that the enhanced law releases from a strain. The nodal forces of that go to `out`, if given."""
    varying = [entry - voxels.uniform(entry[0]) for entry in _strain(voxels, strain)]
    plain, relaxed = hooke(voxels.stiffness(), varying), enhanced_stress(voxels.stiffness(), voxels.edges, varying)
    excess = [a - b for a, b in zip(plain, relaxed, strict=True)]
    if out is not None:
        voxels.add_divergence(out, excess, 1)
    return [voxels.inner(varying, excess)]


def stiffness_sensitivity(voxels: Voxels, first: Any, second: Any, out: Any) -> Terms:
    left, right = _strain(voxels, first), _strain(voxels, second)
    if voxels.is_enhanced:  # the energy is stationary in the incompatible modes, so they count as fixed
        left, right = (enhanced_strain(voxels.stiffness(), voxels.edges, strain) for strain in (left, right))
    pairs = upper_triangle(len(left))
    voxels.add_to_voxel(out, [voxels.inner([left[a], left[b]], [right[b], right[a]]) * 0.5 for a, b in pairs])
    return []


def density_sensitivity(voxels: Voxels, first: Any, second: Any, offset: Any, out: Any) -> Terms:
    right = [part + voxels.uniform(shift) for part, shift in zip(voxels.value(second), offset, strict=True)]
    voxels.add_to_voxel(out, [voxels.inner(voxels.value(first), right)])
    return []
