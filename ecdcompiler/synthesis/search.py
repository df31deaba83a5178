"""The search over depths. Its work is counted in starts and not in seconds, so a seed fixes it."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ecdcompiler.progress import Progress
from ecdcompiler.synthesis import mutations
from ecdcompiler.synthesis.batches import Batch, Found, Workers, run_here
from ecdcompiler.synthesis.circuits import Circuits
from ecdcompiler.synthesis.descent import Rule
from ecdcompiler.synthesis.elite import DISTINCT, TOLERANCE, Elite
from ecdcompiler.synthesis.grid import Grid, Landscape

MAX_LAYERS = 60
LEAST_ERROR = 1e-7
"""The least that is aimed at, since the kernel works in single precision."""

_GAIN = 5e-3  # the share of the error that counts as progress
_FRUITLESS_DEPTHS, _FRUITLESS_DEPTHS_TO_A_GOAL = 3, 8
_FRUITLESS_ROUNDS, _MOST_ROUNDS = 4, 30
_FIRST_TRIES = (0.125, 0.25, 0.5, 0.5)  # shares of a round, at a depth that the user has named
_FAR = 3.0  # times the goal: a depth that only has to breed the next
_WITHIN_REACH = (5.0, 2.0)  # times the goal, before and after a round: a depth that may get there
_CLOSE = 1.1  # times the least error: the prediction may rank such a depth first
_GRID_ERROR = 0.03  # the share of the error that the grid may add
_FULL_EFFORT = 40_000  # points × columns × layers², beyond which a round has fewer starts
_FEWEST_STARTS = 16
_JUMP_WEIGHTS = (0.8, 0.6)  # the kernel takes every jump as fatal, which some are not
_GLANCE, _POLISH = Rule(math.inf, window=1), Rule(1e-5)


class Search:
    """Without a `goal` it looks for the least error. With one, for the fewest layers that get
    under it, on which `confirms` has the last word."""

    def __init__(
        self,
        landscape: Landscape,
        workers: Workers,
        *,
        seed: int,
        starts: int,
        layers: int | None,
        goal: float | None,
        confirms: Callable[[Circuits], bool],
        progress: Progress,
    ) -> None:
        self._landscape, self._workers, self._grid = landscape, workers, landscape.first_grid()
        self._rng, self._starts = np.random.default_rng(seed), starts
        self._layers, self._deepest = layers, MAX_LAYERS if layers is None else layers
        self._goal, self._confirms, self._progress = goal, confirms, progress
        self._elite = Elite()
        self._reached: Circuits | None = None
        self._tried: set[tuple[int, float]] = set()
        self.descents, self.climbed = 0, False

    def begin(self, given: Circuits | None) -> None:
        """The circuits with no ECD, and those given. There is a result from here on."""
        if given is not None:
            errors = run_here(Batch(self._grid.finer, given, _GLANCE)).errors
            given = given[[int(np.argmin(errors))]]
            while self._misjudges(run_here(Batch(self._grid, given, _GLANCE))):
                self._grid = self._grid.larger
            self._elite.keep(run_here(Batch(self._grid, given, _GLANCE)))
        plain = mutations.at_random(self._rng, 8, 0, self._landscape.radius)
        self._elite.keep(run_here(Batch(self._grid, plain, _POLISH)))

    def run(self) -> None:
        self._judge(0)
        if given := max(self._elite):
            self._run([Batch(self._grid, self._elite[given].circuits, Rule(TOLERANCE))])
        for depth in range(max(self._elite) - 1, max(self._deepest, 1) - 1, -1):
            self._round([depth], "Shortening the list", 0)
        if self._goal and self._layers and not given and not self._reached:
            for share in _FIRST_TRIES:
                self._round([self._layers], f"Trying {self._layers} ECDs", 0, share)
                if self._reached:
                    return
        self._climb(self._best_depth() if given else 0)
        self.climbed = True
        self._refine()

    def leader(self) -> Circuits:
        return self._reached or self._elite[self._best_depth()].circuits[:1]

    def finalists(self) -> Iterator[Circuits]:
        """Each depth's best. Those that the kernel ranks first come first, and are settled."""
        last = self._reached.depth if self._reached else self._deepest
        depths = sorted(depth for depth in self._elite if depth <= last)
        contenders = [last] if self._reached else self._contenders(depths)
        for rank, depth in enumerate(contenders):
            yield from [self._reached] if self._reached else self.settled(depth, rank < 2)
        for depth in reversed(depths):
            if depth not in contenders:
                yield self._elite[depth].circuits[:1]

    def settled(self, depth: int, lighter: bool = True) -> Iterator[Circuits]:
        """A depth's best on a finer grid, and then with less weight on the jumps: once each."""
        weights = (1.0, *_JUMP_WEIGHTS * (lighter and self._goal is None))
        for weight in weights if not self._reached else ():
            if (depth, weight) not in self._tried:
                self._tried.add((depth, weight))
                finer = self._grid.finer
                lightened = (
                    Grid(self._landscape.weighted(weight), finer.size) if weight < 1 else finer
                )
                yield self._settled(depth, lightened)

    def _climb(self, start: int) -> None:
        """One round at each depth, for as long as depth helps."""
        patience = _FRUITLESS_DEPTHS if self._goal is None else _FRUITLESS_DEPTHS_TO_A_GOAL
        useful = depth = start
        least = self._elite.least
        while not self._reached and depth < min(useful + patience, self._deepest):
            depth += 1
            far = self._goal and least(depth - 1) > _FAR * self._goal
            self._round(
                [depth], f"Trying {depth} ECDs", 0.6 * depth / (depth + 4), 0.25 if far else 1
            )
            useful = depth if least(depth) < least(useful) * (1 - _GAIN) else useful

    def _refine(self) -> None:
        """Rounds about the best depth, or just under the least that reaches the goal."""
        fruitless, least = 0, self._elite.least
        for done in range(_MOST_ROUNDS):
            middle = self._best_depth()
            depths = range(max(middle - 1, 1), min(middle + 1, self._deepest) + 1)
            if (reached := self._reached) and self._goal:
                middle = reached.depth - 1
                depths = range(max(middle, 1), reached.depth)
                if _WITHIN_REACH[bool(done)] * self._goal < least(middle) < math.inf:
                    return
            if fruitless == _FRUITLESS_ROUNDS or not depths:
                return
            before = least(middle)
            self._round(
                depths, f"Refining {middle} ECDs", 1 - 0.5 * 0.8**done, 1 if self._goal else 2
            )
            gained = min(map(least, depths)) < before * (1 - DISTINCT)
            fruitless = 0 if gained or self._reached is not reached else fruitless + 1

    def _round(self, depths: Iterable[int], task: str, fraction: float, share: float = 1) -> None:
        self._progress(f"{task}, least error {-math.expm1(-self._least()):.2%}", fraction)
        batches = []
        for depth in depths:
            effort = min(
                _FULL_EFFORT / (self._grid.size * self._grid.columns * (depth + 1) ** 2), 1
            )
            count = max(self._starts * share * effort, _FEWEST_STARTS)
            starts = self._elite.bred(self._rng, depth, count, self._landscape.radius)
            batches.append(Batch(self._grid, starts, self._elite.rule(depth)))
        self._run(batches)

    def _run(self, batches: list[Batch]) -> None:
        for found in self._workers.run(batches):
            self.descents += len(found.errors)
            self._elite.keep(found)
        for batch in batches:
            self._judge(batch.starts.depth)

    def _judge(self, depth: int) -> None:
        while depth and self._misjudges(self._elite[depth]):
            self._enlarge()
        shorter = depth < self._reached.depth if self._reached else depth <= self._deepest
        if shorter and self._goal and self._elite.least(depth) < 1.1 * self._goal:
            circuit = self._settled(depth, self._grid.finer)
            self._reached = circuit if self._confirms(circuit) else self._reached

    def _misjudges(self, found: Found) -> bool:
        """Whether the first circuit leans on the grid's edge, or is held back by it."""
        if self._grid.is_largest:
            return False
        finer = run_here(Batch(self._grid.finer, found.circuits[:1], _GLANCE)).errors[0]
        return abs(finer - found.errors[0]) > _GRID_ERROR * max(finer, self._goal or 1e-4)

    def _enlarge(self) -> None:
        grid, elite = self._grid.larger, Elite()
        batches = [Batch(grid, kept.circuits, Rule(TOLERANCE)) for kept in self._elite.values()]
        for found in self._workers.run(batches):
            elite.keep(found)
        self._grid, self._elite = grid, elite

    def _contenders(self, depths: list[int]) -> list[int]:
        """The depths close to the best that beat all shorter ones, with the best first."""
        close = [depth for depth in depths if self._elite.least(depth) <= _CLOSE * self._least()]
        for depth in reversed(close[1:]):  # its smallest layer may do nothing
            top = self._elite[depth].circuits[:1]
            pruned = mutations.without(top, np.abs(top.betas[:, :-1]).argmin(axis=1))
            self._elite.keep(self._workers.run([Batch(self._grid, pruned, _POLISH)])[0])
        gaining = close[:1]
        for depth in close:
            if self._elite.least(depth) < self._elite.least(gaining[0]) * (1 - DISTINCT):
                gaining.insert(0, depth)
        return gaining

    def _settled(self, depth: int, grid: Grid) -> Circuits:
        """The best of the best few, each with and without its displacement."""
        top = self._elite[depth].circuits[:4]
        both = Circuits.joined([top, Circuits(top.frames, top.betas, ~top.displaces)])
        (found,) = self._workers.run(
            [Batch(grid, both, Rule(TOLERANCE) if self._goal else _POLISH)]
        )
        return found.circuits[[int(np.argmin(found.errors))]]

    def _least(self) -> float:
        return self._elite.least(self._best_depth())

    def _best_depth(self) -> int:
        return min(
            (depth for depth in self._elite if depth <= self._deepest),
            key=self._elite.least,
        )
