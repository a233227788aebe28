"""The kernels of sparse matrices of small blocks, with a block's row to an instruction.

A vector is an array [row, width], padded with zeros to whole registers. Blocks are not padded: a register reads on into
the next row. Those lanes meet the zeros of a vector, or land in padding of a result that is then read by entries only.
"""

from collections.abc import Iterator
from typing import NamedTuple

from fftsge.solver._laws import Term, Terms
from fftsge.solver.codegen._lanes import Lanes, Memory, loop


class _Matrix(NamedTuple):
    size: int
    starts: Memory
    columns: Memory
    blocks: Memory

    @property
    def parts(self) -> range:
        """Where the registers of a block's row begin."""
        return range(0, self.size, self.blocks.width)

    def row(self, row: Lanes) -> Iterator[tuple[Lanes, int, int, Lanes]]:
        """Emit the loop over a row's blocks, and in it yield each register: its column, its row, its part, itself."""
        with loop(self.starts.integer(row), self.starts.integer(row + 1)) as slot:
            column = self.columns.integer(slot)
            for part in self.parts:
                for i in range(self.size):
                    yield column, i, part, self.blocks.load((slot * self.size + i) * self.size + part)

    def times(self, row: Lanes, vector: Memory) -> Terms:
        """The row's entries of the product, each in every lane."""
        sums = [vector.variable() for _ in range(self.size)]
        for total in sums:
            total.store(0, 0)
        for column, i, part, entries in self.row(row):
            sums[i].add(0, entries * vector.load(column * vector.shape[1] + part))
        return [total.load(0).total() for total in sums]

    def scatter(self, row: Lanes, vector: Memory, out: Memory) -> None:
        """Add the row's transpose times its entries of the vector."""
        values, total = [vector.splat(row * vector.shape[1] + i) for i in range(self.size)], list[Term]()
        for column, i, part, entries in self.row(row):
            total = [*total[:i], entries * values[i]]
            if i == self.size - 1:
                out.add(column * out.shape[1] + part, sum(total))

    def combined(self, rows: Memory, first: Term, factors: Terms) -> Iterator[tuple[int, Term]]:
        """The sum of the padded `rows` from `first` on, times the factors, register by register."""
        for part in self.parts:
            yield part, sum(rows.load((first + i) * rows.shape[1] + part) * factor for i, factor in enumerate(factors))


def add_product(
    size: int, starts: Memory, columns: Memory, blocks: Memory, eye: Memory, u: Memory, out: Memory
) -> None:
    """Emit out += matrix u. `eye` is the padded unit matrix."""
    matrix = _Matrix(size, starts, columns, blocks)
    with loop(0, out.shape[0]) as row:
        for part, values in matrix.combined(eye, 0, matrix.times(row, u)):
            out.add(row * out.shape[1] + part, values)


def add_transposed(size: int, starts: Memory, columns: Memory, blocks: Memory, u: Memory, out: Memory) -> None:
    """Emit out += matrix^T u."""
    with loop(0, u.shape[0]) as row:
        _Matrix(size, starts, columns, blocks).scatter(row, u, out)


def gauss_seidel(
    size: int,
    forward: bool,
    starts: Memory,
    columns: Memory,
    blocks: Memory,
    inverses: Memory,
    load: Memory,
    u: Memory,
    upper: Memory,
) -> None:
    """Emit a sweep on a symmetric matrix, of which the blocks below the diagonal are read once.

    `upper`, zero at first, takes their transposes times u. Forwards, u must be zero at first, and leaves the residual
    -upper. `inverses` [row * size, width] are those of the diagonal blocks.
    """
    lower = _Matrix(size, starts, columns, blocks)
    with loop(0, u.shape[0]) as number:
        row = number if forward else u.shape[0] - 1 - number
        at = row * u.shape[1]
        rests = [load.splat(at + i) - upper.splat(at + i) - force for i, force in enumerate(lower.times(row, u))]
        for part, values in lower.combined(inverses, row * size, rests):
            u.store(at + part, values)
        lower.scatter(row, u, upper)
