"""The product with voxels that each have a matrix of their own, several voxels to an instruction."""

from fftsge.solver._laws import Term, upper_triangle
from fftsge.solver.codegen._lanes import Memory, loop
from fftsge.solver.codegen._voxel_kernel import butterflies


def cached_product(
    dim: int,
    span: Memory,
    strides: Memory,
    places: Memory,
    matrices: Memory,
    numbers: Memory,
    field: Memory,
    out: Memory,
) -> None:
    """Emit the loop over a `span` of blocks. `numbers` [2, lanes] hold a factor for the forces, and take the energy.

    `matrices` [block, entry, lane] are upper triangles, between the coefficients of u that are not its mean.
    """
    axes, width, count = range(dim), numbers.width, 2**dim - 1
    steps = [strides.integer(axis) for axis in axes]
    corners = [sum(steps[a] for a in axes if c >> a & 1) for c in range(2**dim)]
    entries, scale = upper_triangle(dim * count), numbers.load(0)
    with loop(span.integer(0), span.integer(1)) as block:
        starts = [places.integer(block * width + lane) for lane in range(width)]
        nodes = [[[field.shape[1] * p + corner + start for start in starts] for corner in corners] for p in axes]
        u = [term for own in nodes for term in butterflies(list(map(field.gather, own)), axes, inverse=False)[1:]]
        forces: list[Term] = [0] * len(u)
        for number, (i, j) in enumerate(entries):
            entry = matrices.load((block * len(entries) + number) * width)
            for row, column in {(i, j), (j, i)}:
                forces[row] += entry * u[column]
        numbers.add(width, sum(force * value for force, value in zip(forces, u, strict=True)))
        for p, own in enumerate(nodes):
            loads = [0, *(scale * force for force in forces[p * count : (p + 1) * count])]
            for lanes, force in zip(own, butterflies(loads, axes, inverse=True), strict=True):
                out.scatter_add(lanes, force)
