"""Voxel elements on a smooth cell: whole voxels on the fast kernel, and cut ones integrated over their parts."""
