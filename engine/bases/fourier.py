"""The orthonormal Fourier basis: 1, √2 sin 2πt, √2 cos 2πt, √2 sin 4πt, …"""

import numpy as np

from curvewise.engine.arrays import Matrix, Vector


def fourier(positions: Vector, size: int) -> Matrix:
    index = np.arange(size)
    phase = 2 * np.pi * np.outer(positions, (index + 1) // 2)
    return np.where(index % 2, np.sin(phase), np.cos(phase)) * np.where(index, np.sqrt(2), 1)
