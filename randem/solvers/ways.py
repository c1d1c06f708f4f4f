"""Code with optional parameters in its clock, as one candidate for each way to call it.

`simulate(T, dt=0.01, n=None)` may take other steps when it is given n than when it is not. Each way
of calling it that gives other states is judged as a candidate of its own.
"""

from dataclasses import replace

from randem.solvers.base import Answer, Candidate
from randem.solvers.inputs import Inputs


class InAnotherWay(Candidate):
    """A candidate, called in the way `traits.other_ways[way]`."""

    def __init__(self, candidate: Candidate, way: int) -> None:
        self.candidate = candidate
        self.way = way
        self.traits = candidate.traits.other_ways[way]

    def __call__(self, inputs: Inputs) -> Answer:
        """Solve the inputs. The inner candidate completes them, and checks the answer."""
        return self._call(inputs)

    def _call(self, inputs: Inputs) -> Answer:
        return self.candidate(replace(inputs, way=self.way))

    def close(self) -> None:
        self.candidate.close()


def of_calling(candidate: Candidate) -> list[Candidate]:
    """The candidate, and one more for each other way of calling it that gives other states."""
    others = range(len(candidate.traits.other_ways))
    return [candidate, *(InAnotherWay(candidate, way) for way in others)]
