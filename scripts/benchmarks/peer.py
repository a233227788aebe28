"""Our speed against muGrid's at equal accuracy, on one core. Needs the extra "benchmark"."""

import functools
import importlib.util
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from measure import Row, best_times, main
from samples import bone, sphere

import fftsge

_ACCURACY = 2e-6  # of C11
# Both codes try the same tolerances. Those of the bone are fewer, since each try takes minutes.
_SPHERE_TOLERANCES = (5e-3, 3e-3, 2e-3, 1.5e-3, 1e-3, 3e-4, 1e-4)
_BONE_TOLERANCES = (3e-4, 1e-4, 3e-5, 1e-5)


class MuGrid:
    """One load of a cubic cell, on muGrid's fast path. Its set-up is not timed."""

    def __init__(self, cell: fftsge.Cell) -> None:
        import muGrid.Preconditioners

        spacing = [1 / count for count in cell.shape]
        self._operator = muGrid.IsotropicStiffnessOperator3D(spacing, muGrid.FEMElement.q1)
        self._engine = engine = muGrid.FFTEngine(cell.shape, muGrid.Communicator(), ghosts=1)
        self._moduli = [engine.real_space_field(name) for name in ("lambda", "mu")]
        shear = cell.young / (2 * (1 + cell.poisson))
        values = 2 * shear * cell.poisson / (1 - 2 * cell.poisson), shear
        for field, image in zip(self._moduli, values, strict=True):
            field.p[...] = image
            engine.communicate_ghosts(field)
        self._green = muGrid.Preconditioners.make_reference_stiffness_preconditioner(
            engine,
            element=muGrid.FEMElement.q1,
            grid_spacing=spacing,
            lambda_ref=values[0].mean(),
            mu_ref=values[1].mean(),
            evaluate_symbol=False,
        )
        self._load, self._solution = (engine.real_space_field(name, components=(3,)) for name in ("load", "solution"))
        self._strain = [1.0] + [0.0] * 8
        self._operator.apply_macro_rhs(*(field._cpp for field in self._moduli), self._strain, self._load._cpp)
        self._load.p[...] *= -1
        self.iterations = 0

    def solve(self, tol: float) -> None:
        import muGrid.Solvers

        def product(field: object, out: object) -> None:
            self._engine.communicate_ghosts(field)
            self._operator.apply(field, *self._moduli, out)

        self._solution.pg[...] = 0
        muGrid.Solvers.conjugate_gradients(
            muGrid.Communicator(),
            self._engine.real_space_collection,
            self._load,
            self._solution,
            product,
            self._green,
            rtol=tol,
            callback=lambda iteration, _: setattr(self, "iterations", iteration),
        )

    def c11(self, tol: float) -> float:
        self.solve(tol)
        self._engine.communicate_ghosts(self._solution)
        fields = (field._cpp for field in (self._solution, *self._moduli))
        return float(np.ravel(self._operator.average_stress(*fields, self._strain))[0])


def _loosest(c11: Callable[[float], float], converged: float, tolerances: tuple[float, ...]) -> float:
    return next(tol for tol in tolerances if abs(c11(tol) - converged) <= _ACCURACY)


def _rows(
    name: str, cell: fftsge.Cell, converged: float | None, tolerances: tuple[float, ...], target: int, repeats: int
) -> Iterator[Row]:
    def ours(tol: float) -> fftsge.Result:
        return fftsge.homogenize(cell, order=1, tol=tol, threads=1)

    first, peer = functools.cache(ours), MuGrid(cell)
    converged = converged or ours(1e-6).voigt[0, 0]
    our_tol = _loosest(lambda tol: first(tol).voigt[0, 0], converged, tolerances)
    peer_tol = _loosest(peer.c11, converged, tolerances)
    our_time, peer_time = best_times(lambda: ours(our_tol), lambda: peer.solve(peer_tol), repeats=repeats)
    ratio = peer_time / (our_time / 6)
    figure = (
        f"{ratio:.1f} times: {our_time / 6:.2f} s a load ({first(our_tol).iterations / 6:.0f} iterations, tol "
        f"{our_tol:g}) against {peer_time:.1f} s ({peer.iterations}, {peer_tol:g})"
    )
    yield Row(f"speed against muGrid, {name}", figure, f"{target} times", ratio >= target)


def run(quick: bool, scans: Path | None) -> list[Row]:
    warnings.simplefilter("ignore", fftsge.ModelWarning)  # the faces of the bone do not match
    if importlib.util.find_spec("muGrid") is None:
        return [Row("speed against muGrid", 'not run: pip install ".[benchmark]"')]
    if quick:
        return list(_rows("stiff sphere, 16^3", sphere(16), None, _SPHERE_TOLERANCES, 15, repeats=3))
    rows = [*_rows("stiff sphere, 128^3", sphere(128), None, _SPHERE_TOLERANCES, 15, repeats=3)]
    rows += _rows("empty sphere, 128^3", sphere(128, fftsge.VOID), None, _SPHERE_TOLERANCES, 15, repeats=3)
    if scans:
        rows += _rows("bone, 100^3", bone(scans, step=2), 0.5311116069, _BONE_TOLERANCES, 15, repeats=1)
    return rows


if __name__ == "__main__":
    main(run)
