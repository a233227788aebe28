"""Which cell problems there are."""

import itertools
from typing import NamedTuple

import numpy as np

from fftsge.cell import Floats
from fftsge.solver import Parity
from fftsge.tensors import voigt_pairs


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

    def unit_strain(self, dim: int) -> Floats:
        """e_k e_l [d, d], the load of chi1[kl]."""
        return np.outer(*np.eye(dim)[list(self.indices)])

    @property
    def ancestors(self) -> list["Key"]:
        """The functions that this problem's load may be built from."""
        if self.family == "zeta":
            return [self.parent, chi(*self.indices)] if self.order == 3 else []
        return [self.parent, *self.parent.ancestors] if self.order > 1 else []


def chi(i: int, j: int, *more: int) -> Key:
    return Key("chi", (min(i, j), max(i, j), *more))


def chi_keys(dim: int, order: int) -> list[Key]:
    """In Voigt order, the last index running fastest."""
    extras = list(itertools.product(range(dim), repeat=order - 1))
    return [chi(*pair, *extra) for pair in voigt_pairs(dim) for extra in extras]


def zeta_keys(dim: int, order: int) -> list[Key]:
    return [Key("zeta", indices) for indices in itertools.product(range(dim), repeat=order - 1)]
