"""The motion of a box, advanced exactly from one time to the next."""

from collections.abc import Sequence

import numpy as np

from fftsge.errors import InputError
from fftsge.fourier import rfftn
from fftsge.model import Model
from fftsge.waves.box._duhamel import response
from fftsge.waves.box._operators import Spectrum
from fftsge.waves.box._oscillators import Oscillators
from fftsge.waves.box._sources import Source
from fftsge.waves.box._timeline import Timeline
from fftsge.waves.box._wrapping import Wrapping, quiet_gaps

_PANELS = 512  # in one step, whose cost grows with their square


class Motion:
    """Holds the oscillators of the box and the signals that drive them, up to the time `horizon`."""

    def __init__(
        self,
        model: Model,
        spectrum: Spectrum,
        initial: Sequence[np.ndarray | None],
        sources: Sequence[Source],
        horizon: float,
        corrected: bool,
        threads: int | None,
    ) -> None:
        def transform(field: np.ndarray) -> np.ndarray:
            return rfftn(np.moveaxis(field, -1, 0), threads).reshape(model.dim, -1)

        start = np.zeros((2, model.dim, spectrum.size), complex)
        for coefficients, field in zip(start, initial, strict=True):
            if field is not None:
                coefficients[:] = transform(field)
        forces = [transform(source.force) for source in sources]
        for force in forces:
            spectrum.warn_if_unresolved(force, stacklevel=3)
        self._time, self._onset = 0.0, 0.0 if start.any() else np.inf
        self._oscillators = oscillators = Oscillators(model, spectrum, start, forces, corrected)
        del start, forces
        fastest = np.abs(oscillators.omega).max()
        self._timelines = [Timeline(each.signal, horizon, 1 / fastest if fastest else np.inf) for each in sources]
        if oscillators.shifts:  # so that the state at t = 0 is the one given, whatever the signals are then
            oscillators.motion = oscillators.amplitudes(-self._signals())
        gaps = quiet_gaps(
            [field for field in (*initial, *(each.force for each in sources)) if field is not None], model.dim
        )
        self._wrapping = (
            Wrapping(gaps, oscillators.omega, oscillators.modes, spectrum) if gaps.any() and model.well_posed else None
        )

    def advance(self, time: float) -> tuple[np.ndarray, float, bool]:
        """Go on to `time`.

        Returns the coefficients [2, d, *half spectrum] of displacement and velocity, the energy, and whether a wave
        has wrapped round the box for the first time.
        """
        with np.errstate(over="ignore", invalid="ignore"):
            while self._time < time:
                self._step(time)
            amplitudes = self._oscillators.amplitudes(self._signals())
            energies = self._oscillators.energies(amplitudes)
            energy = float(energies.sum())
        if not np.isfinite(energy):
            raise InputError(
                f"The motion has blown up beyond the range of floating point by t = {time:g}. "
                "Ask for earlier times, or take a well-posed model."
            )
        onset = min([self._onset, *(timeline.onset for timeline in self._timelines)])
        wrapped = self._wrapping is not None and self._wrapping.has_happened(energies, time - onset)
        if wrapped:
            self._wrapping = None
        return self._oscillators.coefficients(amplitudes), energy, wrapped

    def _step(self, stop: float) -> None:
        """Advance to `stop`, or only to the end of the forcing before it, or of its first panels."""
        ahead = [timeline.panels(self._time, stop, _PANELS) for timeline in self._timelines]
        end = max((panels[1, -1] for panels in ahead if panels.size), default=stop)
        end = min([end, *(panels[1, -1] for panels in ahead if panels.shape[1] == _PANELS)])
        self._oscillators.swing(end - self._time)
        for source, timeline in enumerate(self._timelines):
            if (panels := timeline.panels(self._time, end, _PANELS)).size:
                unit = response(self._oscillators.omega, panels, timeline.coefficients(panels), end)
                self._oscillators.add_response(source, unit)
        self._time = end

    def _signals(self) -> np.ndarray:
        shifted = self._timelines if self._oscillators.shifts else []
        return np.array([(timeline.value(self._time), timeline.slope(self._time)) for timeline in shifted])
