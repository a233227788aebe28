"""Transients in the microstructure itself, voxel by voxel."""
