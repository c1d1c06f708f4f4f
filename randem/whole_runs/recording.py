"""Judges paths that any program recorded.

There are no fresh draws and no other step. So all tests are fixed beforehand, and a defect is a
fault only beyond the bound on the step's own bias.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from randem import progress
from randem.arrays import Array
from randem.end_states import end_states
from randem.end_states.bias import StepBias
from randem.equations import SDE
from randem.martingale_problem import losses, survey
from randem.martingale_problem.martingales import TOTAL
from randem.martingale_problem.measured import MeasuredRun
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.survey import Survey
from randem.martingale_problem.tally import Tally, tallied
from randem.recorded import Recording
from randem.runner import Session
from randem.simulators.stated import Stated
from randem.whole_runs import figures
from randem.whole_runs.judgement import Judgement, Output, run_in_words

_BLOCK_VALUES = 2**20  # read at once: 8 MiB
_LONGEST_STRETCH = 2**14  # steps. A multiple of a segment's, so that none is cut short
_REFERENCE_WORK = 2**22  # path-steps: a tenth of a second
_MOST_ENDS = 2**17
_COARSER = 2  # the reference starts from this many of the recording's steps in one


def _blocks(recording: Recording, d: int) -> Iterator[tuple[slice, Array, Grid]]:
    """Some paths over a stretch of time, with their states."""
    steps = len(recording.times) - 1
    length = min(steps, _LONGEST_STRETCH)
    height = max(1, _BLOCK_VALUES // (length * d))
    for top in range(0, recording.paths, height):
        progress.tell("reading the paths", top / recording.paths)
        for first in range(0, steps, length):
            rows = slice(top, top + height)
            when = slice(first, first + length + 1)
            yield rows, recording.states(rows, when), Grid(recording.times[when], first, steps)


@dataclass
class RecordedRun:
    session: Session
    recording: Recording
    level: float  # the chance of a false alarm

    def __post_init__(self) -> None:
        self.stated: Stated = self.session.stated
        self.values = {name: self.session.stated.bound[name] for name in self.stated.parameters}
        self.d = len(self.stated.variables)

    def _evenly(self, wanted: int) -> slice:
        """About so many paths, from all over the recording, since it may be sorted."""
        return slice(0, None, max(1, round(self.recording.paths / wanted)))

    @cached_property
    def starts(self) -> Array:
        return self.recording.states(self._evenly(_MOST_ENDS), slice(0, 1))[:, 0]

    @cached_property
    def sde(self) -> SDE:
        start = dict(zip(self.stated.variables, np.nan_to_num(self.starts[0]), strict=True))
        return self.stated.in_ito_form(start | self.values)

    def output(self) -> Output:
        recording, times = self.recording, self.recording.times
        is_lost = np.zeros(recording.paths, bool)
        moves = np.zeros(recording.paths, bool)
        found, extremes = [], []
        for rows, states, grid in _blocks(recording, self.d):
            moves[rows] |= (states != states[:, :1]).any(axis=(1, 2))
            columns = [states[..., i] for i in range(self.d)]
            extremes += [[x.min() for x in columns], [x.max() for x in columns]]
            if losses.lost(np.array(extremes[-2:])).any():
                found.append(losses.first_loss(states, grid.times))
                is_lost[rows] |= losses.lost(states).any(axis=(1, 2))
        when = figures.every(times)
        shown = recording.states(slice(0, figures.PATHS), when)
        return Output(
            made=run_in_words(recording.paths, len(times) - 1, times[0], times[-1]),
            variables=self.stated.variables,
            loss=losses.earliest(found),
            lost_share=float(is_lost.mean()),
            states=np.array(extremes),
            caveat=None if moves.all() else f"{np.sum(~moves):,} of the paths never move",
            figure=figures.paths(shown, times[when], self.stated.variables),
        )

    @cached_property
    def survey(self) -> Survey:
        recording, times = self.recording, self.recording.times
        paths, when = survey.thinned(recording.paths, len(times), self.d)
        some = recording.states(paths, when)
        return Survey.of(self.sde, self.stated.variables, some, times[when], recording.precision)

    def runs(self) -> Iterator[tuple[Array, Grid]]:
        return ((states, grid) for _, states, grid in _blocks(self.recording, self.d))

    def recorded(self) -> Self:
        return self

    def judgement(self) -> Judgement:
        recording, times = self.recording, self.recording.times
        bins, total = self.survey, Tally()
        items = ((self.sde, bins, states, grid) for states, grid in self.runs())
        for part in self.session.pool.map(tallied, items):
            total += part
        measured = MeasuredRun(
            self.sde, bins, times, recording.paths, total, self._sample, self.level
        )
        proved = [each for each in measured.defects.values() if each.proved]
        return Judgement(
            self.stated,
            self.values,
            own=measured,
            samples=[measured],
            # The total's allowance is no bound, so it proves no fault.
            faults=[each for each in proved if each.quantity != TOTAL],
            bias=partial(self._bias, measured),
        )

    def _sample(self, steps: int, values: int, together: bool) -> Array:
        """Those made `together` are the first paths of each half, which may mirror each other."""
        paths, when = self.recording.paths, slice(0, steps + 1)
        wanted = max(1, values // ((steps + 1) * self.d))
        if not together or wanted >= paths:
            return self.recording.states(self._evenly(wanted), when)
        halves = (slice(first, first + max(1, wanted // 2)) for first in (0, paths // 2))
        return np.concatenate([self.recording.states(rows, when) for rows in halves])

    def _bias(self, measured: MeasuredRun) -> StepBias | None:
        """Of the end states, if there are enough and a reference can be had."""
        times = self.recording.times
        if self.recording.paths < end_states.FEWEST_PATHS or self.sde.jumps or self.sde.margins:
            return None
        solution = end_states.solution(
            self.sde,
            self.starts,
            span=(times[0], times[-1]),
            steps=measured.steps // _COARSER,
            seen=self.d,
            precision=self.recording.precision,
            work=_REFERENCE_WORK,
            rng=self.session.rng("reference"),
        )
        if solution is None:
            return None
        ends = self.recording.states(self._evenly(_MOST_ENDS), slice(len(times) - 1, None))[:, 0]
        defects = solution.defects(ends, self.level, measured.is_even)
        return StepBias.of(measured.h, defects, solution) if defects else None
