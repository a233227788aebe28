"""Cropping, downsampling and segmenting arrays, and mapping their greys to properties."""
