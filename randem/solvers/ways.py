"""Code with optional parameters in its clock, as one candidate for each way to call it."""

from dataclasses import replace

from randem.solvers.base import Answer, Candidate, Inputs


class InAnotherWay(Candidate):
    """Number `way` of the candidate's `other_ways`."""

    def __init__(self, candidate: Candidate, way: int) -> None:
        self.candidate, self.way = candidate, way
        self.traits = candidate.traits.other_ways[way]

    def __call__(self, inputs: Inputs) -> Answer:
        return self._call(inputs)

    def _call(self, inputs: Inputs) -> Answer:
        return self.candidate(replace(inputs, way=self.way))

    def close(self) -> None:
        self.candidate.close()


def of_calling(candidate: Candidate) -> list[Candidate]:
    """Itself, and each other way in which it gives other states."""
    others = range(len(candidate.traits.other_ways))
    return [candidate, *(InAnotherWay(candidate, way) for way in others)]
