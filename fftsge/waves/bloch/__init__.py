"""The Floquet-Bloch bands of a cell, and the errors of a model against them."""
