"""Small surfaces with known volumes, and plain writers for them."""

import struct
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull


class Shape(NamedTuple):
    vertices: np.ndarray
    faces: list  # polygons, anticlockwise seen from outside

    def __add__(self, other):
        faces = [[corner + len(self.vertices) for corner in face] for face in other.faces]
        return Shape(np.concatenate([self.vertices, other.vertices]), self.faces + faces)

    def moved(self, by=0, matrix=None):
        return Shape((self.vertices if matrix is None else self.vertices @ np.transpose(matrix)) + by, self.faces)

    def flipped(self, which=None):
        which = set(range(len(self.faces)) if which is None else which)
        return Shape(self.vertices, [face[::-1] if at in which else face for at, face in enumerate(self.faces)])

    def without(self, *which):
        return Shape(self.vertices, [face for at, face in enumerate(self.faces) if at not in which])

    @property
    def corners(self):
        return self.vertices[[[face[0], *face[at : at + 2]] for face in self.faces for at in range(1, len(face) - 1)]]

    @property
    def volume(self):
        return np.linalg.det(self.corners).sum() / 6


def prism(outline, low=0.0, high=1.0):
    """Along z, over an anticlockwise outline. Its first two faces are the caps."""
    n = len(outline)
    sides = [[at, (at + 1) % n, (at + 1) % n + n, at + n] for at in range(n)]
    vertices = np.array([[*point, z] for z in (low, high) for point in outline], float)
    return Shape(vertices, [list(range(n))[::-1], list(range(n, 2 * n)), *sides])


def box(low=0.0, high=1.0):
    (a, b, c), (x, y, z) = np.broadcast_to(low, 3), np.broadcast_to(high, 3)
    return prism([(a, b), (x, b), (x, y), (a, y)], c, z)


def ball(radius, centre=0.0, points=600):
    height, angle = np.linspace(-1, 1, points), np.pi * (3 - 5**0.5) * np.arange(points)
    vertices = np.column_stack([np.sqrt(1 - height**2) * [np.cos(angle), np.sin(angle)][k] for k in (0, 1)] + [height])
    faces = [face if np.linalg.det(vertices[face]) > 0 else face[::-1] for face in ConvexHull(vertices).simplices]
    return Shape(radius * vertices + centre, [face.tolist() for face in faces])


def holed_plate(radius, thickness, sides=256):
    """The unit square with a round hole, as CAD exports it. Its first 2 `sides` faces are its top and bottom."""
    angle = 2 * np.pi * np.arange(sides) / sides
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    rings = [0.5 + radius * circle, 0.5 + 0.5 * circle / abs(circle).max(axis=1, keepdims=True)]
    vertices = np.array(
        [[*point, z] for ring, z in [(0, 0), (1, 0), (1, thickness), (0, thickness)] for point in rings[ring]]
    )
    faces = [
        [a * sides + at, a * sides + (at + 1) % sides, b * sides + (at + 1) % sides, b * sides + at]
        for a, b in [(0, 1), (2, 3), (1, 2), (3, 0)]
        for at in range(sides)
    ]
    return Shape(vertices, faces)


def binary_stl(shape, header=b"solid as some programs start a binary file"):
    records = np.zeros(len(shape.corners), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("more", "<u2")])
    records["corners"] = shape.corners
    return header.ljust(80) + struct.pack("<I", len(records)) + records.tobytes()


def text_stl(shape):
    loops = ["".join(f"  vertex {x:e} {y:e} {z:e}\n" for x, y, z in corners) for corners in shape.corners]
    facets = "".join(f"facet normal 0 0 0\n outer loop\n{loop} endloop\nendfacet\n" for loop in loops)
    return f"solid part\n{facets}endsolid part\n".encode()


def obj(shape):
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in shape.vertices.tolist()]
    return "\n".join([*lines, *("f " + " ".join(str(at + 1) for at in face) for face in shape.faces), ""]).encode()


def ply(shape, kind="binary_little_endian"):
    header = (
        f"ply\nformat {kind} 1.0\ncomment TextureFile skin.png\nelement vertex {len(shape.vertices)}\n"
        "property double x\nproperty double y\nproperty double z\nproperty uchar red\n"
        f"element face {len(shape.faces)}\nproperty list ushort int vertex_indices\nproperty float quality\n"
        "end_header\n"
    )
    rows = [("3dB", *point, 7) for point in shape.vertices.tolist()]
    rows += [(f"H{len(face)}if", len(face), *face, 0.5) for face in shape.faces]
    if kind == "ascii":
        return (header + "".join(" ".join(map(repr, row[1:])) + "\n" for row in rows)).encode()
    return header.encode() + b"".join(struct.pack("<>"["big" in kind] + code, *row) for code, *row in rows)
