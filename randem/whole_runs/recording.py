"""Judges paths that any program recorded.

There are no fresh draws and no other step. So all tests are fixed beforehand, and a defect is a
fault only beyond the bound on the step's own bias. Where that bound is too wide for a pass, the
paths may still follow a known scheme. A recording may exceed the memory, and is read in blocks.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from randem import progress
from randem.arrays import Array
from randem.end_states import comparison, law, reference
from randem.end_states.bias import StepBias
from randem.end_states.reference import ReferenceRun
from randem.equations import SDE
from randem.martingale_problem import barriers, following, losses, reach, stops, survey, truncation
from randem.martingale_problem.martingales import DRIFTS, TOTAL
from randem.martingale_problem.measured import MeasuredRun
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.survey import Survey
from randem.martingale_problem.tally import Tally, tallied
from randem.recorded import Recording
from randem.runner import Session
from randem.simulators.stated import StatedEquation
from randem.whole_runs import figures
from randem.whole_runs.judgement import Judgement, Output, run_in_words

# The values that are read at once: 8 MiB.
_BLOCK_VALUES = 2**20
# The most steps of a block. It is a multiple of a segment's steps, so that none is cut short.
_BLOCK_STEPS = 2**14
# The reference's paths times its steps: a tenth of a second.
_REFERENCE_WORK = 2**22
# The reference starts with this many of the recording's steps in one of its own.
_REFERENCE_COARSENING = 2
# About this many starts and end states are read at most. Their mean then has a standard error of
# 0.3% of their spread.
_MOST_ENDS = 2**17
# Paths that grow to 1e100 are judged over this share of the time that takes, and so up to 1e25.
_BEFORE_HUGE = 1 / 4
# An allowance under this costs under a third more paths, which is not worth a second tally.
_SLIGHT_ALLOWANCE = reach.NEEDED / 5
# If a scheme's steps show less than this share of an error in the drift, another scheme with the
# same law may need far fewer paths.
_BLUNT_RESPONSE = 0.25


@dataclass
class RecordedRun:
    """A recording as a source of paths."""

    session: Session
    recording: Recording
    level: float  # the chance of a false alarm

    def __post_init__(self) -> None:
        self.stated: StatedEquation = self.session.stated
        self.values = {name: self.stated.bound[name] for name in self.stated.parameters}
        self.d = len(self.stated.variables)
        self.stops: stops.Stops | None = None
        if self.stated.has_a_domain:
            self._end_at_the_stops()

    def _end_at_the_stops(self) -> None:
        """Ends each path that was stopped at the boundary, where its filling begins."""
        recording = self.recording
        ends = stops.LastStates.of(self._blocks(), recording.paths, self.d)
        if (ends.position == len(recording.times) - 1).all():
            return
        self.stops = ends.stops(self.sde, self.survey.scales, recording.times, recording.lengths)
        self.recording = replace(recording, lengths=self.stops.lengths)
        del self.survey  # it has seen the fillings

    def recorded(self) -> Self:
        """The recording itself, so that jumps/ can ask this and `RepeatedRuns` alike for one."""
        return self

    def _spread_over_the_paths(self, count: int) -> slice:
        """About so many paths, from all over the recording, since it may be sorted."""
        return slice(0, None, max(1, round(self.recording.paths / count)))

    def _states_at(self, k: int) -> Array:
        """The states (paths, d) of many paths at the time with the index k."""
        paths = self._spread_over_the_paths(_MOST_ENDS)
        return self.recording.states(paths, slice(k, k + 1))[:, 0]

    @cached_property
    def starts(self) -> Array:
        return self._states_at(0)

    @cached_property
    def sde(self) -> SDE:
        """The stated equation in Itô's form."""
        start = dict(zip(self.stated.variables, np.nan_to_num(self.starts[0]), strict=True))
        return self.stated.in_ito_form(start | self.values)

    @cached_property
    def survey(self) -> Survey:
        recording = self.recording
        some_paths, some_times = survey.thinned(recording.paths, len(recording.times), self.d)
        return Survey.from_states(
            self.sde,
            self.stated.variables,
            recording.states(some_paths, some_times),
            recording.times[some_times],
            recording.precision,
        )

    def _blocks(self) -> Iterator[tuple[slice, Array, Grid]]:
        """The whole recording in blocks: which paths, their states, and the stretch of time."""
        recording = self.recording
        steps = len(recording.times) - 1
        block_steps = min(steps, _BLOCK_STEPS)
        block_paths = max(1, _BLOCK_VALUES // (block_steps * self.d))
        for first_path in range(0, recording.paths, block_paths):
            progress.tell("reading the paths", first_path / recording.paths)
            paths = slice(first_path, first_path + block_paths)
            for first_step in range(0, steps, block_steps):
                stretch = slice(first_step, first_step + block_steps + 1)
                states = recording.states(paths, stretch)
                yield paths, states, Grid(recording.times[stretch], first_step, steps)

    def stretches(self) -> Iterator[tuple[Array, Grid]]:
        """All steps, each once, as states (paths, times, d) with their grids."""
        for _, states, grid in self._blocks():
            yield states, grid

    def output(self) -> Output:
        """Reads all paths for their range, and for any that are lost or never move."""
        recording = self.recording
        times = recording.times
        is_lost = np.zeros(recording.paths, bool)
        moves = np.zeros(recording.paths, bool)
        first_losses = []
        extremes = []
        for paths, states, grid in self._blocks():
            stretch = slice(grid.first_step, grid.first_step + len(grid.times))
            if recording.lengths is not None:  # the start stands in for what follows a stop
                has_ended = recording.has_ended(paths, stretch)[..., None]
                states = np.where(has_ended, recording.states(paths, slice(1)), states)
            moves[paths] |= (states != states[:, :1]).any(axis=(1, 2))
            lowest = [states[..., i].min() for i in range(self.d)]
            highest = [states[..., i].max() for i in range(self.d)]
            extremes += [lowest, highest]
            # A lost state shows in the extremes, which saves the search in all other blocks.
            if losses.lost(np.array([lowest, highest])).any():
                is_lost_at = np.asarray(losses.lost(states).any(axis=2))
                is_lost[paths] |= is_lost_at.any(axis=1)
                _, row = np.argwhere(is_lost_at.T)[0]
                first = paths.start + row
                whole_path = recording.states(slice(first, first + 1), slice(stretch.stop))
                first_losses.append(losses.first_loss(whole_path, times))
        loss = losses.earliest(first_losses)
        if loss and loss.t > times[0]:
            losses.require_no_complex_model(loss, self.sde)
        if loss and loss.t > times[1] and losses.is_growth(loss, self.sde):
            return self._output_before(loss)
        shown_times = figures.shown_times(times)
        shown_states = recording.states(slice(0, figures.SHOWN_PATHS), shown_times)
        description = run_in_words(recording.paths, len(times) - 1, times[0], times[-1])
        caveat = None if moves.all() else f"{np.sum(~moves):,} of the paths never move"
        doubt = None
        early_stops = None
        if self.stops and (short := np.sum(self.stops.lengths < len(times))):
            description += f", of which {short:,} stop earlier"
            caveat = caveat or self.stops.caveat
            doubt = self.stops.doubt
            early_stops = barriers.early_stops(
                self.stops, self._blocks(), self.sde, self.survey, self.level
            )
        return Output(
            description=description,
            variables=self.stated.variables,
            loss=loss,
            lost_share=float(is_lost.mean()),
            states=np.array(extremes),
            caveat=caveat,
            doubt=doubt,
            early_stops=early_stops,
            figure=figures.paths(shown_states, times[shown_times], self.stated.variables),
        )

    def _output_before(self, loss: losses.Loss) -> Output:
        """Ends all paths well before they grow too large to be judged, and reads them again."""
        times = self.recording.times
        kept = times[: max(2, int(_BEFORE_HUGE * np.searchsorted(times, loss.t)))]
        cause = losses.growth_in_words(loss, self.stated.variables)
        self.recording = replace(self.recording, times=kept)
        vars(self).pop("survey", None)
        output = self.output()
        output.caveat = f"the paths were judged up to t = {kept[-1]:.4g}, since {cause}"
        return output

    def judgement(self) -> Judgement:
        """The judgement with allowances, or beside a scheme if those stand in the way of a pass."""
        judgement = self._judgement(self._measured(self.survey))
        measured = judgement.own
        if judgement.is_settled:
            return judgement
        lacks_only_paths = (
            reach.poorest_size(measured) > reach.NEEDED
            and reach.largest_allowance(measured) < _SLIGHT_ALLOWANCE
        )
        if lacks_only_paths:
            return judgement
        followed = []
        for scheme in following.schemes_for(measured):
            if not following.is_plausible(scheme, measured):
                continue
            beside_it = self._measured(replace(self.survey, scheme=scheme))
            if following.follows_its_scheme(beside_it):
                followed.append(self._judgement(beside_it))
                is_blunt = min(min(response) for response in beside_it.responses) < _BLUNT_RESPONSE
                if followed[-1].is_settled or (reach.needs_more_paths(beside_it) and not is_blunt):
                    return followed[-1]
        if followed:
            return followed[0]
        return self._judgement_if_cut_off(measured) or judgement

    def _judgement_if_cut_off(self, measured: MeasuredRun) -> Judgement | None:
        """The failure of paths whose states are cut off to whole numbers, or None for others."""
        scheme = truncation.scheme_that_is_cut_off(measured)
        if scheme is None:
            return None
        judgement = self._judgement(self._measured(replace(self.survey, scheme=scheme)))
        faults = [fault for fault in judgement.faults if fault.quantity in DRIFTS]
        return replace(judgement, faults=faults, is_cut_off=True) if faults else None

    def _measured(self, bins: Survey) -> MeasuredRun:
        """Tallies all steps."""
        sde = self.sde
        tally = Tally()
        arguments = ((sde, bins, states, grid) for states, grid in self.stretches())
        for part in self.session.pool.map(tallied, arguments):
            tally += part
        return MeasuredRun(
            sde,
            bins,
            self.recording.times,
            paths=self.recording.paths,
            tally=tally,
            sampler=self._sample,
            level=self.level,
        )

    def _judgement(self, measured: MeasuredRun) -> Judgement:
        """Each defect that is proved is a fault."""
        # The allowance of the TOTAL is an estimate and no bound, so that defect proves no fault.
        faults = [
            defect
            for defect in measured.defects.values()
            if defect.proved and defect.quantity != TOTAL
        ]
        return Judgement(
            self.stated,
            self.values,
            own=measured,
            samples=[measured],
            faults=faults,
            measure_bias=partial(self._bias, measured),
            measure_beside_the_scheme=partial(self._beside_the_scheme, measured),
        )

    def _sample(self, steps: int, values: int, made_together: bool) -> Array:
        """The first steps of some paths, with about so many values in all.

        If they must have been `made_together`, they are the first paths of each half of the
        recording, since an antithetic second half mirrors the first.
        """
        recording = self.recording
        first_times = slice(0, steps + 1)
        count = max(1, values // ((steps + 1) * self.d))
        if not made_together or count >= recording.paths:
            return recording.states(self._spread_over_the_paths(count), first_times)
        from_each_half = max(1, count // 2)
        halves = [
            recording.states(slice(first, first + from_each_half), first_times)
            for first in (0, recording.paths // 2)
        ]
        return np.concatenate(halves)

    def _bias(self, measured: MeasuredRun) -> StepBias | None:
        """The bias of the end states, or None if they are too few or no reference can be had."""
        times = self.recording.times
        if self.recording.paths < comparison.FEWEST_PATHS or self.sde.jumps or self.sde.margins:
            return None
        solution = law.solution_law(
            self.sde,
            self.starts,
            span=(times[0], times[-1]),
            steps=measured.steps // _REFERENCE_COARSENING,
            variables=self.d,
            precision=self.recording.precision,
            work=_REFERENCE_WORK,
            rng=self.session.rng("reference"),
        )
        return self._ends_beside(solution, measured) if solution else None

    def _beside_the_scheme(self, measured: MeasuredRun) -> StepBias | None:
        """How far the end states lie from those of the paths' scheme.

        None if they follow none, or the exact solution, beside which `_bias` has set them.
        """
        scheme = measured.survey.scheme
        if scheme is None or scheme.is_exact:
            return None
        paths = reference.affordable_paths(self.sde, measured.steps, _REFERENCE_WORK)
        starts = self.starts[np.arange(paths) * len(self.starts) // paths]
        ends = scheme.end_states(self.sde, starts, measured.times, self.session.rng("scheme"))
        # The scheme is its own reference, so there is no coarser run to give an error.
        run = ReferenceRun(measured.steps, ends, ends, 0.0, 0.0, 0.0)
        of_the_scheme = law.ReferenceLaw(run, starts.mean(axis=0), self.d, self.recording.precision)
        if of_the_scheme.lost_share > comparison.FLOOR:
            return None
        return self._ends_beside(of_the_scheme, measured)

    def _ends_beside(self, solution: law.ReferenceLaw, measured: MeasuredRun) -> StepBias | None:
        ends = self._states_at(measured.steps)
        defects = comparison.compared(solution, ends, self.level, measured.is_even)
        return StepBias.from_defects(measured.h, defects, solution) if defects else None
