"""The paper's cell problems and sums, and their adjoint. Nothing here knows how a run is organised."""
