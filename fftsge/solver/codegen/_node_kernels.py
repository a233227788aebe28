"""The kernels of multigrid that visit the vectors of nodes which hold solid."""

import numpy as np

from fftsge._runtime import kernel
from fftsge.solver._laws import upper_triangle
from fftsge.solver._layout import Field, Integers
from fftsge.solver.codegen._lanes import Memory, loop


def relax_nodes(
    dim: int,
    is_first: bool,
    span: Memory,
    numbers: Memory,
    starts: Memory,
    compliances: Memory,
    forces: Memory,
    product: Memory,
    response: Memory,
) -> None:
    """Emit a Jacobi step, response += weight D^-1 (forces - product), and clear the product.

    The first step instead takes `step` times the product from the forces for good, and starts the response anew.
    `numbers` [3, lanes] hold the weight and the step, and take the work of the forces on the response.
    """
    width, entries = numbers.width, upper_triangle(dim)
    weight, step, work = numbers.load(0), numbers.load(width), numbers.variable()
    with loop(span.integer(0), span.integer(1)) as vector:
        places = [forces.shape[1] * p + starts.integer(vector) for p in range(dim)]
        loads = [forces.load(at) for at in places]
        rests = [load - product.load(at) * (step if is_first else 1) for load, at in zip(loads, places, strict=True)]
        matrix = {entry: compliances.load((vector * len(entries) + n) * width) for n, entry in enumerate(entries)}
        for p, at in enumerate(places):
            value = weight * sum(matrix[min(p, q), max(p, q)] * rest for q, rest in enumerate(rests))
            if is_first:
                forces.store(at, rests[p])
            else:
                value += response.load(at)
            product.store(at, 0)
            response.store(at, value)
            work.add(0, value * (rests if is_first else loads)[p])
    numbers.store(2 * width, work.load(0))


@kernel
def turn_direction(
    starts: Integers,
    lanes: tuple[int, ...],
    solution: Field,
    step: float,
    direction: Field,
    keep: float,
    response: Field,
) -> None:
    for p in range(len(solution)):
        u, old, new = solution[p], direction[p], response[p]
        for start in starts:
            for lane in range(len(lanes)):
                at = np.uint64(start + lane)
                value = old[at]
                u[at] += step * value
                old[at] = keep * value + new[at]
