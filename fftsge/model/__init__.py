"""Effective tensors to thresholds and strain-gradient models, and the plane waves of those models."""

from fftsge.model._dispersion import Dispersion
from fftsge.model._model import Model
from fftsge.model._thresholds import Thresholds

__all__ = ["Dispersion", "Model", "Thresholds"]
