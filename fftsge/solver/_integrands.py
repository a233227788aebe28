"""Every integral that the package takes, written once for both schemes and for 2D and 3D.

An integrand takes `voxels`, a scheme's view of the fields inside the voxels, and returns the values whose cell means
are wanted. Symmetric tensors are lists in Voigt order, strains with engineering shears.
"""

import itertools
from collections.abc import Sequence
from typing import Any, Protocol

from fftsge.tensors._forms import voigt_pairs

Terms = list[Any]


class Voxels(Protocol):
    dim: int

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


def _upper_triangle(size: int) -> list[tuple[int, int]]:
    return list(itertools.combinations_with_replacement(range(size), 2))


def _stress(voxels: Voxels, strain: Terms) -> Terms:
    moduli, dim = voxels.stiffness(), voxels.dim
    if len(moduli) == 2:
        lame, shear = moduli
        pressure, twice_shear = sum(strain[1:dim], strain[0]) * lame, shear + shear
        return [pressure + entry * twice_shear for entry in strain[:dim]] + [entry * shear for entry in strain[dim:]]
    entries = dict(zip(_upper_triangle(len(strain)), moduli, strict=True))
    return [sum(part * entries[min(a, b), max(a, b)] for b, part in enumerate(strain)) for a in range(len(strain))]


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


def skew_moment(voxels: Voxels, first: Any, second: Any) -> Terms:
    def moment(strain: Any, field: Any) -> Terms:
        value = voxels.value(field)
        return [voxels.inner(row, value) for row in _rows(voxels.dim, _stress(voxels, _strain(voxels, strain)))]

    return [plus - minus for plus, minus in zip(moment(first, second[0]), moment(second, first[0]), strict=True)]


def products(voxels: Voxels, first: Any, second: Any) -> Terms:
    """For the fields u and v: u_p C_pnqm v_q for each n and m, then beta u . v."""
    dim, left, right = voxels.dim, voxels.value(first), voxels.value(second)
    means = [[voxels.inner([u], [v]) for v in right] for u in left]
    total: Any = [[0] * dim for _ in range(dim)]
    for p, m in itertools.product(range(dim), repeat=2):
        stress = _stress(voxels, _dyad(dim, lambda i, j, p=p, m=m: means[p][i] if j == m else 0))
        for n, part in enumerate(_rows(dim, stress)[p]):
            total[n][m] = total[n][m] + part
    return [*itertools.chain(*total), sum(means[p][p] for p in range(dim)) * voxels.density()]


def stiffness_sensitivity(voxels: Voxels, first: Any, second: Any, out: Any) -> Terms:
    left, right = _strain(voxels, first), _strain(voxels, second)
    pairs = _upper_triangle(len(left))
    voxels.add_to_voxel(out, [voxels.inner([left[a], left[b]], [right[b], right[a]]) * 0.5 for a, b in pairs])
    return []


def density_sensitivity(voxels: Voxels, first: Any, second: Any, offset: Any, out: Any) -> Terms:
    right = [part + voxels.uniform(shift) for part, shift in zip(voxels.value(second), offset, strict=True)]
    voxels.add_to_voxel(out, [voxels.inner(voxels.value(first), right)])
    return []
