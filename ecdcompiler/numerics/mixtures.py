"""A vector as a sum of few columns, with no negative weight."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

_SWEEPS = 4


class SparseMixture:
    """Each column has a price. Those that are free are always in the sum."""

    def __init__(self, columns: np.ndarray, wanted: np.ndarray, prices: Sequence[int]) -> None:
        self._norms = np.linalg.norm(columns, axis=0)
        self._columns, self._wanted = columns / self._norms, wanted
        self._prices = np.array(prices)

    def fit(self, chosen: Iterable[int]) -> tuple[np.ndarray, float]:
        """Every column's weight, and the root mean square of what is left."""
        from scipy.optimize import nnls

        used = np.union1d(np.array([*chosen], int), np.flatnonzero(self._prices == 0))
        weights = np.zeros(len(self._prices))
        weights[used], distance = nnls(
            self._columns[:, used], self._wanted, maxiter=100 * len(used)
        )
        return weights / self._norms, distance / math.sqrt(len(self._wanted))

    def search(self, start: Iterable[int], close: float, budget: int) -> tuple[np.ndarray, float]:
        """Adds the best column, and swaps each for a better one, until the fit is close enough."""
        best = self.fit(start)
        while best[1] > close:
            earlier, best = best, self._with_one_more(np.flatnonzero(best[0]), budget)
            for _ in range(_SWEEPS):
                for index in np.flatnonzero(best[0] * self._prices):
                    others = np.setdiff1d(np.flatnonzero(best[0]), index)
                    best = min(best, self._with_one_more(others, budget), key=lambda fit: fit[1])
            if best[1] > 0.99 * earlier[1]:
                break
        return best

    def _with_one_more(self, chosen: np.ndarray, budget: int) -> tuple[np.ndarray, float]:
        weights, _ = self.fit(chosen)
        left = self._wanted - self._columns @ (weights * self._norms)
        basis = np.linalg.qr(self._columns[:, weights > 0])[0]
        new = np.maximum(1 - ((basis.T @ self._columns) ** 2).sum(axis=0), 1e-6)
        gains = np.maximum(left @ self._columns, 0) ** 2 / new
        affordable = self._prices <= budget - self._prices[weights > 0].sum()
        return self.fit([*chosen, int(np.argmax(gains * affordable))])
