"""Penalised cubic B-splines (Eilers and Marx 1996), written with independent weights."""

import numpy as np
from scipy.interpolate import BSpline

_DEGREE = 3


class Wiggle:
    """The curved part of a smooth: its weights are the spline's second differences.

    Over the data it has no level or slope of its own, and standard normal weights give it a mean
    square of 1. Beyond the data it goes on in a straight line.
    """

    def __init__(self, x: np.ndarray, size: int) -> None:
        self._low, self._span = x.min(), np.ptp(x)
        knots = np.arange(-_DEGREE, size + 1) / (size - _DEGREE)
        differences = np.diff(np.eye(size), n=2, axis=0)
        self._spline = BSpline(knots, np.linalg.pinv(differences), _DEGREE)
        self._straight, self._size = np.zeros((2, size - 2)), 1.0
        self._straight = np.linalg.lstsq(self._line(x), self(x))[0]
        self._size = np.sqrt(np.square(self(x)).sum(axis=1).mean())

    def __call__(self, x: np.ndarray) -> np.ndarray:
        line = self._line(x)
        inside = line[:, 1].clip(0, 1)
        basis = self._spline(inside) + (line[:, 1] - inside)[:, None] * self._spline(inside, nu=1)
        return (basis - line @ self._straight) / self._size

    def _line(self, x: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(x)), (x - self._low) / self._span])
