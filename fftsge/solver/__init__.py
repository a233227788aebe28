"""One cell problem, solved by a Lippmann-Schwinger iteration. Nothing here is public.

Read from `_iteration` down: it calls a `_scheme` (`_elements` or `_spectral`, which evaluate the same `_integrands`),
the Green operator (`_green`) and, on hard cells, a coarse correction (`_coarse`).
"""
