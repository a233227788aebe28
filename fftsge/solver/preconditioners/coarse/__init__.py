"""The coarse correction, which rescues the Green operator on porous cells and on high contrasts.

The preconditioner becomes gamma G + omega / diag(K) + P (P^T K P)^-1 P^T, where G is now that of the stiffest voxel.
The columns of P are the rigid motions of small pieces of a porous solid (`_pieces`), or the shape functions of a
coarser grid (`_grid`).
"""
