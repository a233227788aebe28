"""The sums of one second function: the vector <beta u>, and below it for a chi2 its column [a, n] of C2."""

from collections.abc import Mapping, Sequence

import numpy as np

from fftsge.cell import Floats, Operation
from fftsge.homogenization.theory._images import Image, first_moves
from fftsge.homogenization.theory._keys import Key, chi_keys
from fftsge.tensors import rotate, voigt_pairs, voigt_slots


def turned(values: Floats, rotation: Floats) -> Floats:
    """The sums of a function's image. Rows that are not given count as zero."""
    pairs, mean = voigt_pairs(len(rotation)), rotation @ values[0]
    if len(values) == 1:
        return mean[None]
    column = np.pad(values[1:], [(0, len(pairs) + 1 - len(values)), (0, 0)])
    return np.vstack([mean, rotate(column[voigt_slots(len(rotation))], rotation)[*np.transpose(pairs)]])


class Rows:
    """Of a solved function's column, `count` rows are read. Only the `integrated` ones need the fields."""

    def __init__(
        self, key: Key, images: Mapping[Key, Sequence[Image]], operations: Sequence[Operation], dim: int
    ) -> None:
        self.integrated: list[int] = []
        self._copies: dict[int, tuple[float, Floats]] = {}
        if key.family == "zeta":
            self.count = 0
            return
        firsts, m = chi_keys(dim, 1), key.indices[-1]
        b = firsts.index(key.parent)
        wanted = set(range(b + 1))  # C2 is symmetric
        for mapped, operation in ((k, x.operation) for k, terms in images.items() for x in terms if x.source == key):
            moves = first_moves([operation], dim)
            wanted |= {a for a in range(len(firsts)) if not moves or moves[0][1][a][0] <= firsts.index(mapped.parent)}
        self.count = max(wanted) + 1
        # The operations that map the function onto itself, each with the sign that it gains.
        fixing = [(to[b][1] * R[m, m], R, to) for R, to in first_moves(operations, dim) if to[b][0] == b and R[m, m]]
        for a in sorted(wanted):
            vanishes = [sign * to[a][1] * R.diagonal() < 0 for sign, R, to in fixing if to[a][0] == a]
            if a not in self._copies and not np.any(vanishes, axis=0).all():
                self.integrated.append(a)
                self._copies |= {to[a][0]: (sign, R) for sign, R, to in fixing if a < to[a][0] < self.count}

    def completed(self, values: Floats) -> Floats:
        """From sums that are zero in the rows that were not integrated."""
        full = values.copy()
        for a, (sign, rotation) in self._copies.items():
            full[1 + a] = sign * turned(values, rotation)[1 + a]
        return full
