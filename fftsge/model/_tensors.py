"""The effective tensors of a cell, with its length scaled to 1."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fftsge.errors import InputError
from fftsge.tensors import as_real, rotate

RANKS = {"C0": 4, "C1": 5, "C2": 6, "rho0": 0, "B1": 3, "B2": 4, "beta2": 2}


def as_tensor(value: ArrayLike, name: str, dim: int, rank: int) -> np.ndarray:
    """A finite, read-only copy of shape [d] * rank."""
    tensor = as_real(value, name).copy()
    if tensor.shape != (dim,) * rank:
        raise InputError(f"Expected {name} to have shape {(dim,) * rank}; got {tensor.shape}.")
    if not np.isfinite(tensor).all():
        raise InputError(f"Expected {name} to be finite; got NaN or infinity.")
    tensor.flags.writeable = False
    return tensor


def freeze_tensors(holder: object, ranks: dict[str, int]) -> None:
    """Check the tensors of a frozen dataclass and make them its own. The first one sets the dimension."""
    dim = 2 if np.shape(getattr(holder, next(iter(ranks))))[:1] == (2,) else 3
    for name, rank in ranks.items():
        if (value := getattr(holder, name)) is not None:
            tensor = as_tensor(value, name, dim, rank)
            object.__setattr__(holder, name, tensor if rank else float(tensor))


def rotated_tensors(holder: object, ranks: dict[str, int], rotation: ArrayLike) -> dict[str, Any]:
    """Those tensors of `holder` that a rotation changes, turned."""
    present = [name for name, rank in ranks.items() if rank and getattr(holder, name) is not None]
    return {name: rotate(getattr(holder, name), rotation) for name in present}


@dataclasses.dataclass(frozen=True, eq=False)
class EffectiveTensors:
    """What homogenization gives. Tensors that need order 2 or densities are None without them."""

    C0: np.ndarray
    C1: np.ndarray | None = None
    C2: np.ndarray | None = None
    rho0: float | None = None
    B1: np.ndarray | None = None
    B2: np.ndarray | None = None
    beta2: np.ndarray | None = None
    length: float = 1.0

    def __post_init__(self) -> None:
        freeze_tensors(self, RANKS | {"length": 0})

    @property
    def dim(self) -> int:
        return len(self.C0)

    def rotated(self, rotation: ArrayLike) -> "EffectiveTensors":
        """The tensors of the cell turned by an orthogonal matrix [d, d]."""
        return dataclasses.replace(self, **rotated_tensors(self, RANKS, rotation))
