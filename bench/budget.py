"""How much time and how many seeds each measurement gets."""

from dataclasses import dataclass

from jaxplan.model.problem import Problem

_EQUAL_SECONDS = ((100, 0.5), (1_000, 1.0), (10_000, 2.0), (100_000, 4.0))  # by assets x periods
_LONGEST = 15.0


@dataclass(frozen=True)
class Budget:
    """`quick` only shows that everything runs. `scale` multiplies every time limit."""

    quick: bool = False
    scale: float = 1.0

    def equal_seconds(self, problem: Problem) -> float:
        """The time that each GA gets, and at which costs are compared."""
        seconds = next((seconds for most, seconds in _EQUAL_SECONDS if _cells(problem) <= most), _LONGEST)
        return self.scale * seconds * (0.2 if self.quick else 1)

    @property
    def exact_seconds(self) -> float:
        """The most that HiGHS gets for one run."""
        return self.scale * (2 if self.quick else 25)

    @property
    def default_seconds(self) -> float | None:
        """The time limit of jaxplan's default method, which otherwise stops by itself."""
        return self.scale if self.quick else None

    def seeds(self, problem: Problem) -> range:
        """The seeds of jaxplan's default method."""
        return range(1 if self.quick or _cells(problem) > 100_000 else 5)

    def peer_seeds(self, problem: Problem) -> range:
        """The seeds of every other solver."""
        return self.seeds(problem)[: 3 if _cells(problem) <= 10_000 else 2]


def _cells(problem: Problem) -> int:
    return len(problem.assets) * problem.periods
