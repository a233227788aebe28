"""Multigrid on the solid's nodes, for the porous cells and high contrasts on which the Green operator is slow.

A cycle smooths on the nodes, and corrects with the rigid motions of small pieces of the solid. Those are merged into
ever larger ones. docs/explanation/solver.md describes it.
"""
