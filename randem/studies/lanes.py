"""Keeps a candidate busy while its next problem is prepared and its last answer is read.

Two threads each work through every other item. Their calls of the candidate are handed to the
caller's thread, which serves them strictly in turn. So the candidate sees one order of calls,
whatever the timing, and is never called from another thread.
"""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from queue import SimpleQueue
from typing import Any, TypeVar

from randem.candidates.base import Answer, Candidate, Problem
from randem.observe.subject import Subject

Result = TypeVar("Result")

_LANES = 2


class _Lane(Candidate):
    """Stands in for the candidate. In either queue, None says that no more will come."""

    def __init__(self, candidate: Candidate) -> None:
        self.traits = candidate.traits
        self.problems: SimpleQueue[Problem | None] = SimpleQueue()
        self.answers: SimpleQueue[Answer | None] = SimpleQueue()

    def _call(self, problem: Problem) -> Answer:
        self.problems.put(problem)
        if (answer := self.answers.get()) is None:
            raise CancelledError
        return answer

    def __call__(self, problem: Problem, may_blow_up: bool = False) -> Answer:
        return self._call(problem.completed(self.traits))  # the candidate checks its own answer

    def work(self, function: Callable[..., Result], items: Sequence[Any]) -> list[Result]:
        try:
            return [function(replace(subject, candidate=self), *rest) for subject, *rest in items]
        finally:
            self.problems.put(None)


def each(function: Callable[..., Result], subject: Subject, items: Sequence[Any]) -> list[Result]:
    """function(subject, *item) for each item. If the candidate misbehaves, all of them end."""
    lanes = [_Lane(subject.candidate) for _ in range(_LANES)]
    jobs = [(subject, *item) for item in items]
    with ThreadPoolExecutor(_LANES) as pool:
        try:
            shares = [
                pool.submit(copy_context().run, lane.work, function, jobs[k::_LANES])
                for k, lane in enumerate(lanes)
            ]
            turns = deque(zip(lanes, shares, strict=True))
            while turns:
                lane, share = turns.popleft()
                if (problem := lane.problems.get()) is None:
                    share.result()  # raises what ended it early
                    continue
                lane.answers.put(subject.candidate(problem))
                turns.append((lane, share))
        finally:
            for lane in lanes:
                lane.answers.put(None)
    return [shares[k % _LANES].result()[k // _LANES] for k in range(len(jobs))]
