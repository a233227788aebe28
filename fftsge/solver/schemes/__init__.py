"""The discretisations. Each evaluates the same integrands."""
