"""Pictures of a homogenization result."""

import re
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fftsge.errors import InputError
from fftsge.output._conventions import SINGULAR, check_result
from fftsge.output._figures import given_or_new, plain
from fftsge.output.plots._polar import circle, draw_polar, finish_polar
from fftsge.tensors import directional_young, voigt_labels
from fftsge.units import with_unit

if TYPE_CHECKING:
    from fftsge.homogenization import Result


def stiffness(result: "Result", *, ax: Axes | None = None) -> Axes:
    """The Voigt matrix as coloured, numbered squares."""
    check_result(result)
    ax = given_or_new(ax)
    largest = np.abs(result.voigt).max() or 1.0
    power = 0 if 0.1 <= largest < 1e4 else 3 * int(np.log10(largest) // 3)
    ax.imshow(result.voigt, cmap="RdBu", vmin=-largest, vmax=largest)
    for (row, column), value in np.ndenumerate(result.voigt):
        text = f"{value / 10.0**power:.4g}" if abs(value) > 1e-4 * largest else "0"
        colour = "white" if abs(value) > 0.55 * largest else "black"
        ax.text(column, row, text, ha="center", va="center", color=colour, fontsize="small")
    labels = voigt_labels(result.dim)
    ax.set_xticks(range(len(labels)), labels)
    ax.set_yticks(range(len(labels)), labels)
    title = plain(with_unit("Voigt stiffness", "stress", result.metadata.get("units")))
    ax.set_title(title + (rf" $\times 10^{{{power}}}$" if power else ""))
    return ax


def young_modulus(result: "Result", *, ax: Axes | None = None) -> Axes:
    """Young's modulus against direction, in each coordinate plane. Raises InputError if the stiffness is singular.

    On axes that are not polar, the angle in degrees runs along x.
    """
    check_result(result)
    if result.engineering is None:
        raise InputError(f"Expected a positive definite stiffness for Young's modulus. {SINGULAR}")
    planes = ["xy"] if result.dim == 2 else ["xy", "xz", "yz"]
    curves = {plane: directional_young(result.C0, circle(plane, result.dim)) for plane in planes}
    ax = given_or_new(ax, polar=True)
    for (plane, moduli), style in zip(curves.items(), ("-", "--", ":"), strict=False):
        draw_polar(ax, moduli, f"from {plane[0]} to {plane[1]}", linestyle=style)
    finish_polar(ax, "Young's modulus", "stress", result.metadata.get("units"))
    return ax


def convergence(result: "Result", *, ax: Axes | None = None) -> Axes:
    """The relative residual of every cell problem against the iteration, coloured by cell function."""
    check_result(result)
    ax = given_or_new(ax)
    colours: dict[str, str] = {}
    for problem in result.problems:
        if problem.iterations:
            family = re.split(r"\W|_", problem.name)[0]
            label = None if family in colours else plain(family)
            colour = colours.setdefault(family, f"C{len(colours)}")
            # An exact solve ends at a residual of 0, which has no logarithm.
            ax.plot(np.maximum(problem.history, np.finfo(float).eps), color=colour, label=label, lw=1, alpha=0.8)
    if not colours:
        ax.text(0.5, 0.75, "No problem needed an iteration", ha="center", transform=ax.transAxes)
    ax.axhline(result.options["tol"], color="0.4", linestyle="--", lw=1, label="tolerance")
    ax.set(xlabel="iteration", ylabel="relative residual", yscale="log")
    ax.set_xlim(left=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False, loc="upper right")
    return ax
