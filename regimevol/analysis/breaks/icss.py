"""Inclán and Tiao's (1994) search by iterated cumulative sums of squares."""

from functools import cache
from itertools import pairwise

from regimevol.analysis.breaks.statistics import Break, strongest_break
from regimevol.arrays import Floats

SETTLED_WITHIN = 2
MOST_PASSES = 200


class Icss:
    def __init__(self, squares: Floats, test: str, critical: float, shortest: int = 1) -> None:
        self._n, self._critical, self._shortest = len(squares), critical, shortest
        self.settled = True
        """False once a final pass has cycled."""

        @cache
        def within(start: int, stop: int) -> Break:
            found = strongest_break(squares[start:stop], test, shortest)
            return Break(start + found.position, found.statistic)

        self._within = within

    def search(self, most: int | None = None) -> list[Break]:
        positions = self._settle(self._candidates())
        if most is not None and len(positions) > most:
            while len(positions) > most:
                positions.remove(min(self._between_neighbours(positions), key=lambda each: each.statistic).position)
            # With fewer neighbours, each break that stays has a longer stretch to be placed in.
            self.settled = True
            positions = self._settle(positions)
        return self._between_neighbours(positions)

    def _significant(self, start: int, stop: int) -> int | None:
        found = self._within(start, stop)
        return found.position if found.statistic > self._critical else None

    def _candidates(self) -> list[int]:
        """The first and the last break of a stretch, then those of the stretch between them."""
        positions, start, stop = set(), 0, self._n
        while (middle := self._significant(start, stop)) is not None:
            first = last = middle
            while (earlier := self._significant(start, first)) is not None:
                first = earlier
            while (later := self._significant(last, stop)) is not None:
                last = later
            positions |= {first, last}
            start, stop = first, last
        return sorted(positions)

    def _settle(self, positions: list[int]) -> list[int]:
        """Tests each break between its neighbours, and moves or drops it, until none moves far."""
        seen: set[tuple[int, ...]] = set()
        while tuple(positions) not in seen and len(seen) < MOST_PASSES:
            seen.add(tuple(positions))
            moved = self._spaced([self._significant(*ends) for ends in self._neighbours(positions)])
            if len(moved) == len(positions):
                near = all(abs(new - old) <= SETTLED_WITHIN for new, old in zip(moved, positions, strict=True))
                if near and all(each.statistic > self._critical for each in self._between_neighbours(moved)):
                    return moved
            positions = moved
        self.settled = False
        while positions:
            weakest = min(self._between_neighbours(positions), key=lambda each: each.statistic)
            if weakest.statistic > self._critical:
                break
            positions.remove(weakest.position)
        return positions

    def _spaced(self, found: list[int | None]) -> list[int]:
        """Two breaks that moved towards each other, and leave too short a segment, count as one."""
        positions: list[int] = []
        for position in sorted(each for each in found if each is not None):
            if not positions or position - positions[-1] >= self._shortest:
                positions.append(position)
        return positions

    def _neighbours(self, positions: list[int]) -> list[tuple[int, int]]:
        return [(left[0], right[1]) for left, right in pairwise(pairwise([0, *positions, self._n]))]

    def _between_neighbours(self, positions: list[int]) -> list[Break]:
        pairs = zip(positions, self._neighbours(positions), strict=True)
        return [Break(position, self._within(*ends).statistic) for position, ends in pairs]
