"""Smooth shapes on the grid: level sets, surface meshes, and the voxels that they cut."""
