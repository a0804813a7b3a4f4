"""Bates's model: Heston's variance with Merton's jumps."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from volstudio.models.levy.merton import MertonSurface
from volstudio.models.stochastic.heston import HestonSurface
from volstudio.models.stochastic.transform import FourierSurface, calibration_of
from volstudio.numerics.arrays import Floats
from volstudio.numerics.fourier import Complexes


class BatesSurface(FourierSurface):
    PARAMETERS = HestonSurface.PARAMETERS + MertonSurface.PARAMETERS[1:]

    @classmethod
    def exponent(
        cls, sets: Floats, structure: Mapping[str, Any], z: Complexes, t: Floats, growth: bool = False
    ) -> Complexes:
        jumps = MertonSurface.exponent(np.column_stack([np.zeros(t.size), sets[:, 5:]]), structure, z, t, growth)
        return HestonSurface.exponent(sets, structure, z, t, growth) + jumps


SURFACE = BatesSurface
calibrate = calibration_of(SURFACE)
