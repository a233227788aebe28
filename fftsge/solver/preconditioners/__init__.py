"""Approximate inverses of the stiffness: the Green operator, and on hard cells multigrid."""
