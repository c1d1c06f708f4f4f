"""Code that can only be run as it is, as a source of paths.

Its runs under fresh seeds make a recording, which is judged as any other. The recording grows in
stages, until it is sharp enough for a pass, or shows a fault, or has taken too long. Each stage
keeps the earlier paths, and has an equal share of the chance of a false alarm.

Slow code gets more time if a pass is within reach. That is foreseen from the widths of the tests,
and not from their defects, so chance in an earlier stage does not choose the size of a later one.

Paths with very many steps would fill the memory before they are enough for a pass. So once the
first stage has judged each step, only some of their states are kept.
"""

import time
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from randem import progress
from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.martingale_problem import reach
from randem.martingale_problem.cells import WHOLE
from randem.martingale_problem.measured import NEARLY_ALL_STEPS, MeasuredRun
from randem.options import PROFILES
from randem.probing.solver import DOUBLE, SINGLE
from randem.recorded import Recording
from randem.runner import Session, Skipped
from randem.simulators.simulator import effort_of
from randem.solvers.inputs import Inputs
from randem.solvers.traits import FixedRun
from randem.whole_runs.judgement import Judgement, Output, run_in_words
from randem.whole_runs.recording import RecordedRun

# The values in the recording at each stage of the standard profile. The largest takes 128 MiB.
_STAGE_VALUES = (2**20, 2**22, 2**24)
# Another profile takes at most this many times as much, since all paths are held in memory.
_LARGEST_EFFORT = 4
# The most paths of the first stage, however short they are.
_MOST_FIRST_PATHS = 2**15
# The most values that one call is asked for.
_MOST_VALUES_IN_A_CALL = 2**21
# A call makes at most this many times the paths so far, so that slow code shows in a small call.
_CALL_GROWTH = 4
# The processor time for all runs. Only slow code gets that far, and a rerun may then differ.
_SECONDS = 18.0
# That time up to the end of each stage, if the last of them would give enough paths for a pass.
_LONGER_SECONDS = (_SECONDS, 60.0, 90.0)
# At least this share of the time on the clock counts, since code may wait, or work in another
# process. So the machine's load matters only once it slows the code by more than the inverse.
_LEAST_SHARE_OF_THE_CLOCK = 1 / 4
# Once the time is short, a call must add at least the paths so far, divided by this.
_LEAST_GAIN_DIVISOR = 8
# A path that is thinned keeps at least this many steps, which leaves 32 for each period.
_FEWEST_KEPT_STEPS = 256
# Thinning may raise the allowance for the step to this, which costs under a quarter more paths.
_MOST_THINNED_ALLOWANCE = reach.NEEDED / 10

_ADVISED_STEPS = 4000  # about the most that leave room for the 4,096 paths of a pass
_NO_PATHS = "Its own run gave no paths."


@dataclass
class RepeatedRuns:
    """The runs of code whose step and start cannot be set."""

    session: Session
    run: FixedRun
    batches: list[Array] = field(default_factory=list)  # of states (paths, times, d)
    calls: int = 0
    precision: float = DOUBLE  # the machine epsilon of the states
    seconds: float = 0.0  # of processor time, that the calls have taken
    kept: np.ndarray | slice = field(default_factory=lambda: slice(None))  # of a path's times

    def output(self) -> Output:
        if isinstance(self._outcome, Misbehaviour):
            times = self.run.times
            grid = run_in_words(None, len(times) - 1, times[0], times[-1])
            variables = self.session.stated.variables
            return Output(f"{grid}, at its own values", variables, trouble=self._outcome)
        output, _ = self._outcome
        return output

    def judgement(self) -> Judgement:
        if not isinstance(self._outcome, Misbehaviour):
            _, judgement = self._outcome
            if judgement is not None:
                return judgement
        raise Skipped(_NO_PATHS, follows="paths.finite")

    def recorded(self) -> RecordedRun:
        """The recording of the last stage. The runs are made now if no check has asked for them."""
        if isinstance(self._outcome, Misbehaviour):
            raise Skipped(_NO_PATHS, follows="paths.finite")
        return self._recorded_so_far()

    def _recorded_so_far(self) -> RecordedRun:
        self.batches = [np.concatenate(self.batches)]
        times = self.run.times[self.kept]
        recording = Recording.from_states(self.batches[0], times, self.precision)
        return RecordedRun(self.session, recording, self.session.level / len(_STAGE_VALUES))

    @cached_property
    def _outcome(self) -> tuple[Output, Judgement | None] | Misbehaviour:
        """The output and the judgement of the last stage, or else the code's refusal to run."""
        try:
            return self._last_stage()
        except Misbehaviour as trouble:
            if not trouble.may_be_refusal or trouble.speaks_of_shapes:
                raise
            return trouble

    def _last_stage(self) -> tuple[Output, Judgement | None]:
        """Goes through the stages for as long as that helps. Lost paths get no judgement."""
        is_within_reach = False
        for stage in range(len(_STAGE_VALUES)):
            paths_before = self._paths
            seconds = _LONGER_SECONDS[stage] if is_within_reach else _SECONDS
            self._enlarge_to(self._paths_at(stage, self._effort), seconds * max(1, self._effort))
            if stage > 0 and self._paths == paths_before:
                break
            recorded = self._recorded_so_far()
            output = recorded.output()
            if output.loss or output.early_stops:
                return output, None
            judgement = recorded.judgement()
            if judgement.faults or not _needs_more_paths(judgement):
                break
            if stage == 0:
                self._thin_if_that_helps(judgement.own)
            is_within_reach = reach.paths_needed(judgement.own) <= self._most_paths(self._effort)
        judgement.how_to_get_paths = self._how_to_get_paths(judgement)
        return output, judgement

    def _thin_if_that_helps(self, measured: MeasuredRun) -> None:
        """Keeps fewer states of each path, if only the memory stands in the way of a pass.

        Between the states that are kept, nothing but the diffusion may act.
        """
        needed = reach.SPARE_PATHS * reach.paths_needed(measured)
        is_plain = not (measured.sde.jumps or measured.sde.margins)
        is_regular = measured.regular_share.min() >= NEARLY_ALL_STEPS
        lacks_only_memory = (
            self._paths_at(len(_STAGE_VALUES) - 1, self._effort)
            < needed
            <= self._paths_in_the_time(self._effort)
        )
        if self.run.repeats_itself or not (is_plain and is_regular and lacks_only_memory):
            return
        # So many steps let the next stage hold the paths that are needed.
        steps_that_fit = measured.steps * self._paths_at(1, self._effort) / needed
        # An allowance grows in proportion to the step.
        allowance = max(each.allowance for each in measured.defects.values() if each.point == WHOLE)
        steps_needed = measured.steps * allowance / _MOST_THINNED_ALLOWANCE
        steps = int(max(steps_that_fit, steps_needed, _FEWEST_KEPT_STEPS))
        if steps > measured.steps // 2:
            return
        self.session.remarks[
            f"Each of its {measured.steps:,} steps was judged in {self._paths:,} of its paths. To "
            f"have room for more, they were then recorded at {steps + 1:,} times."
        ] = None
        self.kept = np.linspace(0, measured.steps, steps + 1).round().astype(int)
        self.batches = [batch[:, self.kept] for batch in self.batches]

    def _most_paths(self, effort: float) -> float:
        """How many paths the memory and the longest time allow, in a profile with this effort."""
        fit_in_the_memory = self._paths_at(len(_STAGE_VALUES) - 1, effort)
        return min(fit_in_the_memory, self._paths_in_the_time(effort))

    def _paths_in_the_time(self, effort: float) -> float:
        """How many paths the longest time allows, in a profile with this effort."""
        if not self.seconds:
            return np.inf
        return _LONGER_SECONDS[-1] * max(1, effort) * self._paths / self.seconds

    def _how_to_get_paths(self, judgement: Judgement) -> str | None:
        """What the user can do if the paths are too few for a pass. None if they are not."""
        if not reach.needs_more_paths(judgement.own):
            return None
        thorough = effort_of(PROFILES["thorough"])
        needed = reach.SPARE_PATHS * reach.paths_needed(judgement.own)
        can_grow = self._effort < thorough and not self.run.repeats_itself
        if can_grow and needed <= self._most_paths(thorough):
            minutes = _LONGER_SECONDS[-1] * thorough / 60
            return f"For more paths, pass --profile thorough. It runs for up to {minutes:g} min."
        read = self.session.candidate.traits.read
        if read and "n" in read.names and len(self.run.times) > 2 * _ADVISED_STEPS:
            return (
                f"Fewer steps leave room for more paths: pass --bind {read.names['n']}="
                f"{_ADVISED_STEPS}. The verdict is then about that run, and not your own."
            )
        return (
            "For more paths, run it in a loop of your own with a fresh seed each time, save them "
            "all with numpy.save, and check that file."
        )

    @property
    def _paths(self) -> int:
        """The number of paths so far."""
        return sum(len(batch) for batch in self.batches)

    @property
    def _effort(self) -> float:
        return effort_of(self.session.profile)

    def _paths_at(self, stage: int, effort: float) -> int:
        """The number of paths that a stage should have, in a profile with this effort."""
        most = _MOST_FIRST_PATHS * _STAGE_VALUES[stage] // _STAGE_VALUES[0]
        values_in_a_path = len(self.run.times[self.kept]) * self.run.variables
        paths = min(_STAGE_VALUES[stage] / values_in_a_path, most)
        return int(np.ceil(min(effort, _LARGEST_EFFORT) * paths))

    def _enlarge_to(self, target: int, seconds: float) -> None:
        """Calls the code until there are so many paths, or all its calls have taken so long.

        Where the number of paths can be set, it is even, since antithetic pairs need that.
        """
        run = self.run
        if run.repeats_itself:
            # A second call would add nothing, so the only one has the middle stage's size.
            if not self._paths:
                self._call(run.paths_a_call or 2 * max(1, self._paths_at(1, self._effort) // 2))
            return
        while self._paths < target:
            paths = self._paths_of_the_next_call(target, seconds - self.seconds)
            if paths is None:
                self.session.remarks["Its runs are slow, so the time limited their number."] = None
                return
            progress.tell("repeating its run", self._paths / target)
            if not run.paths_a_call:
                paths += paths % 2
            self._call(paths)

    def _paths_of_the_next_call(self, target: int, seconds_left: float) -> int | None:
        """How many paths to ask for next, or None if too few would fit in the time that is left."""
        so_far = self._paths
        values_in_a_path = len(self.run.times) * self.run.variables
        fit_in_a_call = max(2, _MOST_VALUES_IN_A_CALL // values_in_a_path)
        paths = min(target - so_far, fit_in_a_call, max(2, _CALL_GROWTH * so_far))
        if not so_far or paths * self.seconds / so_far <= seconds_left:
            return paths
        fit_in_the_time = int(seconds_left * so_far / self.seconds)
        worth_a_call = max(self.run.paths_a_call, so_far // _LEAST_GAIN_DIVISOR, 1)
        return fit_in_the_time if fit_in_the_time >= worth_a_call else None

    def _call(self, paths: int) -> None:
        """Runs the code under a fresh seed, and keeps its paths."""
        seed = self.session.seed("whole run", self.calls)
        # The code has its own starts, so these only say how many paths it is to make.
        x0 = np.zeros((paths, self.run.variables))
        inputs = Inputs(None, x0, self.run.times, None, None, seed, may_blow_up=True)
        began = time.monotonic()
        answer = self.session.candidate(inputs)
        elapsed = time.monotonic() - began
        # Several threads together may take more processor time than has elapsed.
        self.seconds += min(elapsed, max(answer.seconds, _LEAST_SHARE_OF_THE_CLOCK * elapsed))
        self.calls += 1
        self.batches.append(answer.states[:, self.kept])
        self.precision = SINGLE if answer.single else DOUBLE


def _needs_more_paths(judgement: Judgement) -> bool:
    """Whether the paths could hide a material fault in the drift or the variance.

    More paths cannot lower the allowance for the step, but they may show a fault beyond it.
    """
    return reach.poorest_size(judgement.own) > reach.NEEDED
