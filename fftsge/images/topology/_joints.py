"""Voxels that touch only at an edge or a corner. They share nodes, so the solver welds what the image may not."""

import numpy as np

from fftsge.images.topology._pieces import Loops, independent, label_pieces, mirrored_loops, periodic_loops, piece_sizes

# A chain matters from so many pieces, and from this share of the cell's edge.
_FEWEST_LINKS, _SHORTEST_CHAIN = 6, 0.25
_HANGING_SHARE = 0.05
_REMEDY = "Use a finer image, or widen cracks and walls to two voxels, so that what is joined shares a face."


def _ranks(loops: Loops) -> tuple[int, int]:
    """In how many directions one cluster wraps at most, and in how many they all do together."""
    crossing = np.unique(np.column_stack([loops.owners, loops.windings])[loops.windings.any(axis=1)], axis=0)
    clusters = np.split(crossing[:, 1:], np.flatnonzero(np.diff(crossing[:, 0])) + 1)
    return max(len(independent(windings)) for windings in clusters), len(independent(crossing[:, 1:]))


def _wrapping(pieces: np.ndarray, loops: Loops) -> int:
    """The number of voxels in clusters that wrap."""
    wraps = np.isin(loops.root, loops.owners[loops.windings.any(axis=1)])
    return int(piece_sizes(pieces, len(wraps) - 1) @ wraps)


def _joined_by_corners(solid: np.ndarray, mirrored: bool) -> tuple[np.ndarray, Loops]:
    # With its first layers repeated at the end, the image itself holds every contact across a seam.
    joined, count = label_pieces(solid if mirrored else np.pad(solid, [(0, 1)] * solid.ndim, "wrap"), corners=True)
    return joined, (mirrored_loops if mirrored else periodic_loops)(joined, count)


def spans_by_corners(solid: np.ndarray, mirrored: bool) -> bool:
    """Whether the solid, as the solver joins it, wraps in every direction."""
    return _ranks(_joined_by_corners(solid, mirrored)[1])[0] == solid.ndim


def corner_warning(solid: np.ndarray, mirrored: bool, name: str = "solid") -> str | None:
    """What to tell the user if such contacts make `solid` wrap in more directions than its faces do.

    Where it wraps in all of them anyway, the same if they hang much of it on the rest.
    """
    pieces, count = label_pieces(solid)
    by_faces = _ranks(face_loops := (mirrored_loops if mirrored else periodic_loops)(pieces, count))
    if by_faces[0] == solid.ndim and count == 1:
        return None
    joined, corner_loops = _joined_by_corners(solid, mirrored)
    by_corners = _ranks(corner_loops)
    if by_faces[0] == solid.ndim:
        hanging = _wrapping(joined[tuple(map(slice, solid.shape))], corner_loops) - _wrapping(pieces, face_loops)
        if (share := hanging / np.count_nonzero(solid)) > _HANGING_SHARE:
            return (
                f"{100 * share:.2g} % of the {name} meets the rest only diagonally. The voxels there share nodes, "
                f"and each such node acts as a hinge. {_REMEDY}"
            )
        return None
    if by_corners == by_faces:
        return None
    fewer, more = next(pair for pair in zip(by_faces, by_corners, strict=True) if pair[0] != pair[1])
    return (
        f"Voxels that touch only at an edge or a corner make the {name} wrap round the cell in {more} "
        f"direction{'s' * (more > 1)}, against {fewer} through faces. They share nodes and carry load, so a crack one "
        f"voxel wide counts as welded, and the stiffness may be far too high. {_REMEDY}"
    )


def _extents(pieces: np.ndarray) -> np.ndarray:
    from scipy import ndimage

    return np.array([[part.stop - part.start for part in box] for box in ndimage.find_objects(pieces)])


def _longest_chain(mask: np.ndarray) -> int:
    """The length in voxels of a long run of short pieces that meet only diagonally, or 0."""
    pieces, count = label_pieces(mask)
    if count < _FEWEST_LINKS:
        return 0
    for axis, extents in enumerate(_extents(pieces).T):
        shortest = max(_SHORTEST_CHAIN * mask.shape[axis], _FEWEST_LINKS)
        is_link = extents <= shortest / 3
        if np.count_nonzero(is_link) >= _FEWEST_LINKS:
            chains, _ = label_pieces(np.append(False, is_link)[pieces], corners=True)
            if (longest := _extents(chains)[:, axis].max()) >= shortest:
                return int(longest)
    return 0


def chain_warning(solid: np.ndarray) -> str | None:
    """The same for a crack or a strut that is one voxel thick and oblique, and changes no path round the cell."""
    for name, mask in (("gap", ~solid), ("wall", solid)):
        if length := _longest_chain(mask):
            return (
                f"A {name} {length} voxels long consists of pieces that meet only diagonally. The voxels there share "
                f"nodes, so such a gap carries load, and such a wall is a chain of hinges. {_REMEDY}"
            )
    return None
