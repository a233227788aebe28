"""Which cell problems there are, and the record that each leaves."""

import itertools
from typing import NamedTuple

from fftsge.solver._layout import Parity
from fftsge.tensors._forms import voigt_pairs


class Key(NamedTuple):
    """A cell function, such as Key("chi", (0, 1, 2)) for chi2[xyz], or Key("zeta", (0,)) for zeta2[x]."""

    family: str
    indices: tuple[int, ...]

    @property
    def order(self) -> int:
        return len(self.indices) + (-1 if self.family == "chi" else 1)

    @property
    def name(self) -> str:
        return f"{self.family}{self.order}[{''.join('xyz'[index] for index in self.indices)}]"

    @property
    def parent(self) -> "Key":
        return Key(self.family, self.indices[:-1])

    def parity(self, dim: int) -> Parity:
        return tuple(self.indices.count(axis) % 2 for axis in range(dim))


def chi(i: int, j: int, *more: int) -> Key:
    return Key("chi", (min(i, j), max(i, j), *more))


def chi_keys(dim: int, order: int) -> list[Key]:
    """In Voigt order, the last index running fastest."""
    extras = list(itertools.product(range(dim), repeat=order - 1))
    return [chi(*pair, *extra) for pair in voigt_pairs(dim) for extra in extras]


def zeta_keys(dim: int, order: int) -> list[Key]:
    return [Key("zeta", indices) for indices in itertools.product(range(dim), repeat=order - 1)]


class Problem(NamedTuple):
    """How one cell problem converged. `history` holds the relative residual before and after each iteration."""

    name: str
    iterations: int
    residual: float
    history: tuple[float, ...]

    @classmethod
    def of(cls, name: str, history: list[float]) -> "Problem":
        return cls(name, len(history) - 1, history[-1], tuple(history))
