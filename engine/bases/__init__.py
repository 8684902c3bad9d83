"""The bases for β(t). Each maps positions in [0, 1] and a size J to the functions' values, shape (positions, J)."""

from collections.abc import Callable

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.bases.bspline import bspline
from curvewise.engine.bases.fourier import fourier
from curvewise.engine.bases.wavelet import wavelet

BASES: dict[str, Callable[[Vector, int], Matrix]] = {"bspline": bspline, "fourier": fourier, "wavelet": wavelet}
