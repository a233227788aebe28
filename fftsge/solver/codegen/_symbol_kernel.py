"""The kernel that builds the symbol of the reference medium at each wavevector, and inverts it on the fly."""

from fftsge.solver._laws import Term, solve_symmetric
from fftsge.solver.codegen._lanes import Memory, loop


def lower_triangle(dim: int) -> list[tuple[int, int]]:
    return [(p, q) for p in range(dim) for q in range(p + 1)]


def divide_by_symbol(dim: int, columns: Memory, along: Memory, across: Memory, energy: Memory) -> None:
    """Emit the solves of one chunk [d, x mode, width], and their energies [x mode, lanes].

    A zero pivot (the mean, or a Nyquist mode that the scheme drops) gives a zero displacement.
    """
    _, count, width = columns.shape
    entries = lower_triangle(dim)
    with loop(0, count) as mode:
        factors = [along.splat(mode * 3 + order) for order in range(3)]
        total = energy.variable()
        total.store(0, 0)
        with loop(0, width, columns.width) as at:
            matrix: dict[tuple[int, int], Term] = {
                entry: sum(f * across.load(width * (k * len(entries) + n) + at) for k, f in enumerate(factors))
                for n, entry in enumerate(entries)
            }
            places = [(count * p + mode) * width + at for p in range(dim)]
            forces = [columns.load(place) for place in places]
            values = solve_symmetric(matrix, forces)
            for place, value in zip(places, values, strict=True):
                columns.store(place, value)
            work = sum(force * value for force, value in zip(forces, values, strict=True))
            total.add(0, work * across.load(width * (3 * len(entries)) + at))
        energy.store(mode * energy.shape[1], total.load(0))
