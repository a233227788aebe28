"""The exact response of many oscillators, x'' + omega^2 x = s(t), to one piecewise polynomial signal."""

import numpy as np
from numpy.polynomial import chebyshev

from fftsge.waves.box._operators import chunks

# As a function of omega * span the response has bandwidth 1, so that on an interval of length 2 a polynomial of
# degree 13 matches it to round-off.
_NODES = chebyshev.chebpts1(14)
_ENTRIES = 2**19  # of a matrix of phases


def response(omega: np.ndarray, panels: np.ndarray, coefficients: np.ndarray, end: float) -> np.ndarray:
    """Displacement and velocity [2, *omega.shape] at `end`, from rest before the first panel.

    `panels` [2, n] carry Legendre `coefficients` [n, order]. `omega` is complex where a mode grows.
    """
    flat, ages = omega.ravel(), end - panels
    if not np.iscomplexobj(flat):
        return _along_ray(1.0, flat, ages, coefficients).reshape(2, *omega.shape)
    result = np.empty((2, flat.size), complex)
    real = flat.imag == 0
    imaginary = (flat.real == 0) & ~real
    result[:, real] = _along_ray(1.0, flat[real].real, ages, coefficients)
    result[:, imaginary] = _along_ray(1j, np.abs(flat[imaginary]), ages, coefficients)
    result[:, ~real & ~imaginary] = _integrals(flat[~real & ~imaginary], ages, coefficients)
    return result.reshape(2, *omega.shape)


def _along_ray(ray: complex, sizes: np.ndarray, ages: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """The response at omega = ray * sizes, which is real: from a table, if that is shorter than the list."""
    span = ages.max()
    scaled = sizes * (span / 2)
    bins = np.floor(scaled)
    if bins.max(initial=0) < len(sizes) / len(_NODES):
        used, slots = np.arange(bins.max() + 1), bins.astype(np.intp)
    else:
        used, slots = np.unique(bins, return_inverse=True)
    if len(used) * len(_NODES) >= len(sizes):
        return _integrals(ray * sizes, ages, coefficients).real
    table = _integrals(ray * (2 * used + 1 + _NODES[:, None]).ravel() / span, ages, coefficients).real
    pairs = np.ascontiguousarray(table.T).reshape(len(_NODES), -1)
    monomials = np.linalg.solve(np.vander(_NODES), pairs).reshape(len(_NODES), -1, 2)
    result = np.empty((len(sizes), 2))
    for part in chunks(len(sizes)):
        local, total = np.repeat(2 * (scaled[part] - bins[part]) - 1, 2).reshape(-1, 2), result[part]
        total[:] = 0
        for row in monomials:
            total *= local
            total += row.take(slots[part], axis=0)
    return result.T


def _integrals(omega: np.ndarray, ages: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """The integrals [2, n] of s sin(omega age) / omega and s cos(omega age).

    The transform of a Legendre polynomial is a spherical Bessel function, which panels of one width share.
    """
    from scipy.special import spherical_jn

    omega = np.where(omega == 0, 1e-20 / ages.max(), omega)
    orders = np.arange(coefficients.shape[1])
    middles, halves = ages.mean(axis=0), (ages[0] - ages[1]) / 2
    weights = 2 * halves[:, None] * coefficients * (-1.0) ** (orders // 2)
    families = np.round(halves / (1e-13 * ages.max()))
    total = np.zeros((2, len(omega)), omega.dtype)
    for family in np.unique(families):
        members = families == family
        step = _ENTRIES // max(members.sum(), len(orders))
        for start in range(0, len(omega), step):
            part = slice(start, start + step)
            bessel, phases = (
                spherical_jn(orders, omega[part, None] * halves[members].mean()),
                np.outer(omega[part], middles[members]),
            )
            cosine, sine = (bessel * (wave(phases) @ weights[members]) for wave in (np.cos, np.sin))
            total[0, part] += (sine[:, ::2] - cosine[:, 1::2]).sum(axis=1)
            total[1, part] += (cosine[:, ::2] + sine[:, 1::2]).sum(axis=1)
    total[0] /= omega
    return total
