"""Code that can only be run as it is, as a source of paths.

Its runs under fresh seeds make a recording, which is judged as any other. The sample grows until it
is sharp enough for a pass, or shows a fault, or has taken too long.
"""

import time
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from randem import progress
from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.martingale_problem import reach
from randem.martingale_problem.martingales import DRIFT, VARIANCE
from randem.options import PROFILES
from randem.probing.solver import DOUBLE, SINGLE
from randem.recorded import Recording
from randem.runner import Session, Skipped
from randem.solvers.base import FixedRun, Inputs
from randem.whole_runs.judgement import Judgement, Output, run_in_words
from randem.whole_runs.recording import RecordedRun

# The states in each sample of the standard profile. The largest takes 128 MiB.
_SAMPLES = (2**20, 2**22, 2**24)
_MOST_PATHS = 2**15  # in the first sample, however short they are
_MOST_IN_A_CALL = 2**21  # states
_GROWTH = 4  # of the calls, from one that shows how slow it is
_SECONDS = 18.0  # for all its runs. Only slow code gets that far, and a rerun may then differ


@dataclass
class RepeatedRuns:
    session: Session
    run: FixedRun
    batches: list[Array] = field(default_factory=list)
    precision: float = DOUBLE
    seconds: float = 0.0  # that its runs have taken

    @property
    def paths(self) -> int:
        return sum(map(len, self.batches))

    @property
    def _effort(self) -> float:
        return self.session.profile.draws / PROFILES["standard"].draws

    def _wanted(self, stage: int) -> int:
        states = len(self.run.times) * self.run.variables
        most = _MOST_PATHS * _SAMPLES[stage] // _SAMPLES[0]
        return int(np.ceil(min(self._effort, 4) * min(_SAMPLES[stage] / states, most)))

    def _call(self, paths: int) -> None:
        seed = self.session.seed("whole run", len(self.batches))
        x0 = np.zeros((paths, self.run.variables))
        began = time.monotonic()
        answer = self.session.candidate(
            Inputs(None, x0, self.run.times, None, None, seed, may_blow_up=True)
        )
        self.seconds += time.monotonic() - began
        self.batches.append(answer.states)
        self.precision = SINGLE if answer.single else DOUBLE

    def _enlarged(self, wanted: int) -> bool:
        """Whether there are now more paths. Antithetic pairs need an even number in a call."""
        before, run = self.paths, self.run
        widest = max(2, _MOST_IN_A_CALL // (len(run.times) * run.variables))
        if run.repeats_itself:
            if not before:
                self._call(run.paths_a_call or 2 * max(1, self._wanted(1) // 2))
            return not before
        while self.paths < wanted:
            paths = min(wanted - self.paths, widest, max(2, _GROWTH * self.paths))
            left = _SECONDS * max(1, self._effort) - self.seconds
            if self.paths and paths * self.seconds / self.paths > left:
                paths = int(left * self.paths / self.seconds)
                if paths < max(run.paths_a_call, self.paths // 8, 1):
                    self.session.remarks["Its runs are slow, so the time limited their number."] = (
                        None
                    )
                    break
            progress.tell("repeating its run", self.paths / wanted)
            self._call(paths if run.paths_a_call else paths + paths % 2)
        return self.paths > before

    def recorded(self) -> RecordedRun:
        self.batches[:] = [np.concatenate(self.batches), *(each[:0] for each in self.batches[1:])]
        recording = Recording.from_states(self.batches[0], self.run.times, self.precision)
        return RecordedRun(self.session, recording, self.session.level / len(_SAMPLES))

    @cached_property
    def _outcome(self) -> tuple[Output, Judgement | None]:
        for stage in range(len(_SAMPLES)):
            if not self._enlarged(self._wanted(stage)) and stage:
                break
            recorded = self.recorded()
            if (output := recorded.output()).loss:
                return output, None
            judgement = recorded.judgement()
            if judgement.faults or not _needs_more_paths(judgement):
                break
        return output, judgement

    @cached_property
    def _trouble(self) -> Misbehaviour | None:
        try:
            self._outcome  # noqa: B018
        except Misbehaviour as trouble:
            if not trouble.may_be_refusal or trouble.speaks_of_shapes:
                raise
            return trouble
        return None

    def output(self) -> Output:
        if self._trouble is None:
            return self._outcome[0]
        times = self.run.times
        made = run_in_words(None, len(times) - 1, times[0], times[-1])
        return Output(f"{made}, at its own values", self.session.stated.variables, self._trouble)

    def judgement(self) -> Judgement:
        if self._trouble or (judgement := self._outcome[1]) is None:
            raise Skipped("Its own run gave no paths.", follows="paths.finite")
        return judgement


def _needs_more_paths(judgement: Judgement) -> bool:
    """More paths cannot lower the allowance for the step, but may show a fault beyond it."""
    return any(reach.reach(judgement.own, each).size > reach.NEEDED for each in (DRIFT, VARIANCE))
