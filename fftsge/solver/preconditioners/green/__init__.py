"""The Green operator of a uniform reference medium, in single precision and in pieces that fit the cache."""
