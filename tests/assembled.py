"""The reference that the tuned code is tested against: assembled Q1 finite elements and direct solves.

It shares no code with the package. Every field is kept at the 2^d Gauss points of every voxel, as an array
[point, component...], so that each line reads like its formula. Lengths are in cell lengths unless stated.
"""

import functools
import itertools
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

VOIGT = {2: np.array([[0, 2], [2, 1]]), 3: np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])}


def load_case(dim):
    """The recorded cell without symmetry, as a dict of its inputs and results."""
    return json.loads((Path(__file__).parent / "cases" / f"general-{dim}d.json").read_text())


def case_cell(dim):
    """The recorded cell as an fftsge.Cell."""
    import fftsge

    case = load_case(dim)
    phases = {
        int(label): fftsge.VOID
        if phase == "void"
        else (fftsge.Anisotropic if "voigt" in phase else fftsge.Isotropic)(**phase)
        for label, phase in case["phases"].items()
    }
    return fftsge.Cell(np.array(case["labels"]), phases, lattice=case["lattice"])


def full_tensor(voigt):
    voigt = np.asarray(voigt, dtype=float)
    index = VOIGT[2 if voigt.shape[-1] == 3 else 3]
    return voigt[..., index[:, :, None, None], index]


def isotropic(young, poisson, dim):
    """The stiffness tensor, in plane strain for dim = 2."""
    lame, shear = young * poisson / (1 + poisson) / (1 - 2 * poisson), young / 2 / (1 + poisson)
    pairs = np.einsum("ij,kl->ijkl", np.eye(dim), np.eye(dim))
    return lame * pairs + shear * (pairs.transpose(0, 2, 1, 3) + pairs.transpose(0, 2, 3, 1))


class Assembled:
    """A periodic cell. Node i is the lower corner of voxel i, and unknown `node * d + p` is its component p."""

    def __init__(self, stiffness, density, lattice, enhanced=False):
        """stiffness[*shape, d, d, d, d] is zero in voids, density[*shape] may be None, lattice has vectors as rows."""
        lattice = np.asarray(lattice, dtype=float)
        self.dim = d = len(lattice)
        self.shape = stiffness.shape[:d]
        self.length = np.linalg.norm(lattice[0])
        self.steps = lattice / self.length / np.array(self.shape)[:, None]
        self.C = np.repeat(stiffness.reshape(-1, d, d, d, d), 2**d, axis=0)
        self.rho = None if density is None else np.repeat(np.ravel(density), 2**d).astype(float)
        self.solid = self.C.any(axis=(1, 2, 3, 4))
        self.N, self.G = self._shape_functions()
        self.law = self._law(enhanced)
        self.active = np.flatnonzero(self.N.T @ self.solid.repeat(d))  # the unknowns that touch solid

    @classmethod
    def from_cell(cls, cell, scheme="fe"):
        return cls(full_tensor(cell.stiffness), cell.density, cell.lattice, {"fe": False, "enhanced": True}[scheme])

    @classmethod
    def from_case(cls, case):
        labels = np.array(case["labels"])
        stiffness, density = np.zeros(labels.shape + (labels.ndim,) * 4), np.zeros(labels.shape)
        for label, phase in case["phases"].items():
            if phase != "void":
                stiffness[labels == int(label)] = (
                    full_tensor(phase["voigt"])
                    if "voigt" in phase
                    else isotropic(phase["young"], phase["poisson"], labels.ndim)
                )
                density[labels == int(label)] = phase["density"]
        return cls(stiffness, density, case["lattice"])

    def _shape_functions(self, phases=None):
        """Sparse maps from the unknowns to u_p, at rows [point, p], and to u_p,q, at rows [point, p, q].

        With `phases`, a node beyond the cell along axis a is exp(i phases[a]) times its image inside.
        """
        d, voxels = self.dim, int(np.prod(self.shape))
        corners = np.array(list(itertools.product((0, 1), repeat=d)))
        gauss = 0.5 + (corners - 0.5) / np.sqrt(3)
        nodes = np.arange(voxels).reshape(self.shape)
        N = G = 0
        for corner in corners:
            factors = np.where(corner, gauss, 1 - gauss)
            values = factors.prod(axis=1)
            gradients = (values[:, None] / factors * (2 * corner - 1)) @ np.linalg.inv(self.steps).T
            neighbour = np.roll(nodes, -corner, axis=range(d)).ravel()
            is_beyond = np.indices(self.shape).reshape(d, -1).T + corner == self.shape
            turns = np.ones(voxels) if phases is None else np.exp(1j * is_beyond @ phases)
            pick = scipy.sparse.csr_array((turns, (np.arange(voxels), neighbour)), shape=(voxels, voxels))
            N = N + scipy.sparse.kron(pick, np.einsum("g,pr->gpr", values, np.eye(d)).reshape(-1, d), "csr")
            G = G + scipy.sparse.kron(pick, np.einsum("gq,pr->gpqr", gradients, np.eye(d)).reshape(-1, d), "csr")
        return N, G

    def _law(self, enhanced):
        """For each voxel, the matrix from its strains [Gauss point, p, q] to its stresses."""
        d = self.dim
        size = 2**d * d * d
        law = np.einsum("gh,vijkl->vgijhkl", np.eye(2**d), self.C[:: 2**d]).reshape(-1, size, size)
        if not enhanced:
            return law
        # Incompatible modes: each monomial of the local coordinates, times a vector and the normal of an axis in it.
        corners, normals = np.array(list(itertools.product((0, 1), repeat=d))), np.linalg.inv(self.steps).T
        modes = np.transpose(
            [
                np.einsum("g,p,q->gpq", ((2 * corners - 1) ** powers).prod(axis=1), vector, normal).ravel()
                for powers in corners
                for normal in normals[powers == 1] / np.linalg.norm(normals[powers == 1], axis=1, keepdims=True)
                for vector in np.eye(d)
            ]
        )
        forces = law @ modes
        return law - forces @ np.linalg.pinv(modes.T @ forces, 1e-11, hermitian=True) @ forces.mT

    def stress(self, strain):
        """The stress [point, ..., i, j] of a strain [point, ..., p, q], which need not be symmetric."""
        columns = np.moveaxis(strain, (-2, -1), (1, 2))
        stress = self.law @ columns.reshape(*self.law.shape[:2], -1)
        return np.moveaxis(stress.reshape(columns.shape), (1, 2), (-2, -1))

    def _form(self, operator, blocks):
        """The matrix of <conj(operator v) . blocks . (operator u)>, for one block at each point or in each voxel."""
        count = len(blocks)
        middle = scipy.sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1))).tocsr()
        return (operator.conj().T @ middle @ operator / len(self.C)).tocsr()

    def stiffness_matrix(self, k=None):
        """<grad v : C : grad u>. With a wavevector (times the cell length), grad becomes grad + i k."""
        gradient = self.G if k is None else self.G + 1j * scipy.sparse.kron(self.N, np.reshape(k, (-1, 1)), "csr")
        return self._form(gradient, self.law)

    def mass_matrix(self):
        """<rho v . u>, the consistent mass."""
        return self._form(self.N, self.rho[:, None, None] * np.eye(self.dim))

    def weight(self, name):
        """w[point], of mean 1."""
        values = {"solid": self.solid, "mass": self.rho}[name]
        return values / values.mean()

    def values(self, u):
        """u[*shape, ..., p] at the Gauss points: [point, ..., p]."""
        return np.moveaxis((self.N @ self._columns(u)).reshape(-1, self.dim, *u.shape[self.dim : -1]), 1, -1)

    def gradients(self, u):
        """The gradient of u[*shape, ..., p] at the Gauss points: [point, ..., p, q]."""
        gradient = (self.G @ self._columns(u)).reshape(-1, self.dim, self.dim, *u.shape[self.dim : -1])
        return np.moveaxis(gradient, (1, 2), (-2, -1))

    def voxel_means(self, field):
        """field[point, ...] averaged over each voxel: [*shape, ...]."""
        return field.reshape(*self.shape, 2**self.dim, *field.shape[1:]).mean(axis=self.dim)

    def _columns(self, u):
        return np.moveaxis(u, -1, self.dim).reshape(self.N.shape[1], -1)

    @functools.cached_property
    def _factor(self):
        free = self.active[self.dim :]  # one node is held, so the solid must be one piece
        return free, scipy.sparse.linalg.splu(self.stiffness_matrix()[free][:, free].tocsc(), "MMD_AT_PLUS_A", 0.0)

    def solve(self, w, g=None, h=None):
        """u[*shape, ..., p] with <w u> = 0 and <grad v : C : grad u> = <g . v - h : grad v>; 0 away from solid.

        The loads are g[point, ..., r] and h[point, ..., r, s].
        """
        cases = g.shape[1:-1] if h is None else h.shape[1:-2]
        load = 0
        if g is not None:
            load = load + self.N.T @ np.moveaxis(g, -1, 1).reshape(self.N.shape[0], -1)
        if h is not None:
            load = load - self.G.T @ np.moveaxis(h, (-2, -1), (1, 2)).reshape(self.G.shape[0], -1)
        free, factor = self._factor
        u = np.zeros_like(load)
        u[free] = factor.solve(load[free] / len(w))
        mean = np.einsum("x,xpc->pc", w, (self.N @ u).reshape(len(w), self.dim, -1)) / len(w)
        u[self.active] -= mean[self.active % self.dim]
        return np.moveaxis(u.reshape(*self.shape, self.dim, *cases), self.dim, -1)

    def homogenize(self, weight="solid"):
        """The tensors, the nodal cell functions chi1, chi2, zeta2 and the stresses S0, S1 at the Gauss points."""
        C, w, eye = self.C, self.weight(weight), np.eye(self.dim)

        def einsum(*arguments):
            return np.einsum(*arguments, optimize=True)

        def mean(*arguments):
            return einsum(*arguments) / len(w)

        out = SimpleNamespace(length=self.length)
        out.chi1 = self.solve(w, h=einsum("xrskl->xklrs", C))
        chi1 = self.values(out.chi1)
        out.S0 = S0 = self.stress(self.gradients(out.chi1)) + einsum("xijkl->xklij", C)
        out.C0 = mean("xklij->ijkl", S0)

        dyad_stress = self.stress(einsum("xklp,mq->xklmpq", chi1, eye))
        out.chi2 = self.solve(w, g=S0 - einsum("x,klmr->xklmr", w, out.C0), h=dyad_stress)
        chi2, gradient2 = self.values(out.chi2), self.gradients(out.chi2)
        stress2 = self.stress(gradient2)
        out.S1 = stress2 + dyad_stress
        out.C1 = mean("xijmp,xklp->ijklm", S0, chi1) - mean("xklmp,xijp->ijklm", S0, chi1)
        out.C2 = mean("xijnpq,xklmpq->ijnklm", gradient2, stress2) - mean("xijp,xklmpn->ijnklm", chi1, dyad_stress)
        if self.rho is None:
            return out

        out.rho0 = self.rho.mean()
        beta = self.rho / out.rho0
        out.zeta2 = self.solve(w, g=einsum("x,nr->xnr", beta - w, eye))
        out.B1 = mean("x,xkli->ikl", beta, chi1) - mean("x,xilk->ikl", beta, chi1)
        out.B2 = (
            mean("x,xmkli->ilkm", beta, chi2)
            + mean("x,xilmk->ilkm", beta, chi2)
            - mean("x,xilr,xkmr->ilkm", beta, chi1, chi1)
        )
        out.beta2 = mean("x,xki->ik", beta, self.values(out.zeta2))
        return out

    def bloch_matrices(self, k, shifted=False):
        """Dense stiffness and mass on the active unknowns, for a wavevector in real units: K u = omega^2 M u.

        The phase is on the cell's boundary. The `shifted` form has the unknown p = u exp(-i k.x) instead.
        """
        active, k = np.ix_(self.active, self.active), np.asarray(k) * self.length
        if shifted:
            stiffness, mass = self.stiffness_matrix(k), self.mass_matrix()
        else:
            N, G = self._shape_functions(self.steps @ k * self.shape)
            stiffness, mass = self._form(G, self.law), self._form(N, self.rho[:, None, None] * np.eye(self.dim))
        return stiffness.toarray()[active] / self.length**2, mass.toarray()[active]

    def bloch_frequencies(self, k, bands=6, shifted=False):
        """The lowest angular frequencies at one wavevector in real units."""
        squares = scipy.linalg.eigh(*self.bloch_matrices(k, shifted), eigvals_only=True, subset_by_index=(0, bands - 1))
        return np.sqrt(np.maximum(squares, 0))

    def acoustic_frequencies(self, k):
        """The d lowest of the shifted form, with all their digits however small k is."""
        stiffness, mass = self.bloch_matrices(k, shifted=True)
        modes = scipy.linalg.eigh(stiffness, mass, subset_by_index=(0, self.dim - 1))[1]
        p = np.zeros((self.N.shape[1], self.dim), complex)
        p[self.active] = modes
        values = (self.N @ p).reshape(-1, self.dim, self.dim).mT
        strain = (
            np.moveaxis((self.G @ p).reshape(-1, *[self.dim] * 3), -1, 1) / self.length + 1j * values[..., None] * k
        )
        strain = (strain + strain.mT) / 2
        energies = np.einsum("xaij,xbij->ab", strain.conj(), self.stress(strain))
        return np.sqrt(scipy.linalg.eigvalsh(energies, np.einsum("x,xap,xbp->ab", self.rho, values.conj(), values)))

    def forced_mean(self, k, omega, force, weight="solid"):
        """U = <w p> of the response p exp(i (k.x - omega t)) to the body force w F exp(...), in real units."""
        w = self.weight(weight)
        means = (self.N.T @ np.kron(w[:, None], np.eye(self.dim)))[self.active] / len(w)
        stiffness, mass = self.bloch_matrices(k, shifted=True)
        return means.T @ np.linalg.solve(stiffness - omega**2 * mass, means @ force)


def thresholds(tensors):
    """The static, strain and kinetic thresholds of what `Assembled.homogenize` returns, as a dict."""
    C0, C1, C2, B1, B2, beta2 = (getattr(tensors, name) for name in ("C0", "C1", "C2", "B1", "B2", "beta2"))
    d = len(C0)
    strains = np.array([VOIGT[d] == index for index in range(d * (d + 1) // 2)], dtype=float)

    def on_strain_gradients(tensor):
        return np.einsum("aij,ijnklm,bkl->anbm", strains, tensor, strains).reshape(len(strains) * d, -1)

    stiffness = np.einsum("aij,ijkl,bkl->ab", strains, C0, strains)
    coupling = np.einsum("aij,ijklm,bkl->abm", strains, C1, strains).reshape(len(strains), -1)
    static = on_strain_gradients(C2) + coupling.T @ np.linalg.solve(stiffness, coupling) / 4
    c2 = on_strain_gradients(np.einsum("ba,anij,bmkl->ijnklm", beta2, C0, C0))
    b2 = np.einsum("ia,alkm->ilkm", beta2, C0) + np.einsum("ka,amil->ilkm", beta2, C0)
    kinetic = (B2 - b2 + np.einsum("ail,akm->ilkm", B1, B1) / 4).reshape(d * d, -1)
    D = np.kron(stiffness, np.eye(d))
    return {
        "static": scipy.linalg.eigvalsh(static, D)[-1],
        "strain": scipy.linalg.eigvalsh(static - c2, D)[-1],
        "kinetic": scipy.linalg.eigvalsh(kinetic)[-1],
    }
