"""Finds a loop of a fixed length in a simulator that seems to take one step a call.

f(x0, dt) may take 100 steps of dt, and return only the last state. In law that is a single step
whose drift and variance are both 100 times too large. The two differ in what a call does: it turns
a loop 100 times, or draws 100 times as many normals.

Such a count may also be of substeps of dt / 100, or of something that is no step. So it is taken
for steps of dt only if the variance of a call has about that size. This is the one probe that looks
at the equation. It only chooses among counts that were observed, and fits no factor to the code.

The same watch on its lines shows whether a batch of paths is a loop, which makes samples costly.
"""

import copy
import sys
from collections import Counter
from dataclasses import replace
from types import CodeType, FrameType
from typing import Any

import numpy as np

from randem.calling import generators, reach
from randem.code.base import Run, Values
from randem.reading import simulator_clock
from randem.reading.caller import Caller
from randem.reading.candidate import ReadCandidate
from randem.reading.misread import Misread, Undecidable
from randem.reading.probes import MORE_STEPS, Probe, tiny_run, tiny_step
from randem.reading.reading import NUMPY

# A smaller count is more likely that of a step's own stages, coordinates or draws.
_FEWEST_STEPS = 4
_MOST_DRAWS = 2**20  # that are looked for in a generator's stream
_PATHS = 512  # they give a variance to 6%
# In tiny steps. At these, even thousands of steps stay where the coefficients are the start's.
_STEP = 2.0**-4
_SHORTER_STEP = 2.0**-8
# The variance of a faulty loop may be off by this factor, and its count is still recognised. That
# covers a doubled noise.
_FAULTY = 8
_OFF_BY_ONE = 1  # a loop over range(1, n) may leave one of its n draws unused
_SAME_RATIO = 2  # a noise that lacks its sqrt(h) changes the ratio by 16 between the two steps
_WATCHED_PATHS = 8  # even, for antithetic pairs
_HIDE_THEIR_LOOPS = {"jax", "jaxlib", "numba"}  # compiled code cannot be watched as it runs


def steps_a_call(fastest: ReadCandidate) -> int:
    """How many steps of its dt a simulator takes in a call that was read as a single step.

    Raises Undecidable if it may take many, and then could not be judged.
    """
    reading = fastest.reading
    model = fastest.calling.model
    assert model
    is_told_only_its_step = reading.takes("dt") and not reading.steps_through_a_run
    if not (reading.one_step and is_told_only_its_step and model.variances) or reading.noise_role:
        return 1
    caller = Caller(fastest.code, reading)
    is_compiled = not _HIDE_THEIR_LOOPS.isdisjoint(caller.held.packages)
    counts = [] if reading.transforms else _counts_in_a_call(caller)
    if not (counts or is_compiled):
        return 1

    ratio = _variance_in_steps(fastest, _STEP)
    steps = _fitting(counts, ratio)
    dt = reading.names["dt"]
    if steps > 1 and model.has_time and not reading.takes("t0"):
        raise _undecidable(
            f"A call takes {steps:,} steps of {dt} from a time that cannot be set, and the "
            "equation depends on t."
        )
    if steps == 1 and is_compiled and ratio > _FAULTY:
        change = _variance_in_steps(fastest, _SHORTER_STEP) / ratio
        if 1 / _SAME_RATIO < change < _SAME_RATIO:
            raise _undecidable(
                f"A call has the variance of about {ratio:.0f} steps of {dt}, and the turns of a "
                "compiled loop cannot be counted. If it takes one step, its noise is too large."
            )
    return steps


def _undecidable(cause: str) -> Undecidable:
    return Undecidable(
        f"randem cannot read the code.\n{cause}\n"
        "If it has a loop, have it take the number of steps as a parameter, or return its path."
    )


def _fitting(counts: list[int], ratio: float) -> int:
    """The count that explains a variance of `ratio` steps better than a single step does, or 1."""
    possible = [k for k in counts if max(k**0.5, k / _FAULTY) < ratio < k * _FAULTY]
    if not possible:
        return 1
    nearest = min(possible, key=lambda k: abs(np.log(ratio / k)))
    # No variance tells 99 steps from 100, so the count that most lines have decides.
    alike = sorted(k for k in counts if abs(k - nearest) <= _OFF_BY_ONE)
    return max(alike, key=alike.count)


def _variance_in_steps(fastest: ReadCandidate, h: float) -> float:
    """The variance of a call with h tiny steps for its dt, over the equation's in that time.

    It is the least over the variables with noise, and NaN if it cannot be had.
    """
    import sympy  # it is slow to import, and most code never gets here

    reading = fastest.reading
    assert reading.trial and fastest.calling.model
    values = reading.trial.values | {"t": reading.first_time}
    stated = []
    for text in fastest.calling.model.variances:
        formula = sympy.sympify(text)
        known = {symbol: values.get(symbol.name, symbol) for symbol in formula.free_symbols}
        try:
            stated.append(float(formula.subs(known)))
        except TypeError:  # it has a function or an array
            stated.append(np.nan)
    is_noisy = np.array(stated) > 0
    moves = simulator_clock.first_moves(fastest, 1, _PATHS, h)
    if moves is None or moves.shape[1] != len(stated) or not is_noisy.any():
        return np.nan
    measured = simulator_clock.mean_square(moves - np.median(moves, axis=0))
    return float(np.min(measured[is_noisy] / np.array(stated)[is_noisy]) / (h * tiny_step(reading)))


def loops_over_paths(caller: Caller) -> bool:
    """Whether code for many paths steps each by itself in Python, as if it made one path a call.

    Some line then runs once more for each further step of each further path. To time the calls
    would tell that too, but then no seed would fix the findings.
    """
    reading = caller.reading
    if not reading.takes("paths") or reading.one_step or reading.library != NUMPY:
        return False

    def turns(paths: int) -> int:
        watch = _Watch(caller, counts_draws=False)
        Probe(watch.caller, MORE_STEPS, h=tiny_step(reading), many_paths=paths)
        return max(watch.turns.values(), default=0)

    try:
        further_turns = turns(2 * _WATCHED_PATHS) - turns(_WATCHED_PATHS)
    except Misread:
        return False
    return further_turns > _WATCHED_PATHS * MORE_STEPS / 2  # its count of steps may be a little off


def _counts_in_a_call(caller: Caller) -> list[int]:
    """How often each line of the code runs in one call, and the normals drawn for each noise."""
    watch = _Watch(caller)
    paths = tiny_run(watch.caller, 0).paths
    turns = list(watch.turns.values())
    draws_of_a_step = paths * max(1, caller.reading.noises)
    counts = [
        *turns,
        *(count // paths for count in turns if paths > 1 and count % paths == 0),
        *(count // draws_of_a_step for count in watch.draws if count % draws_of_a_step == 0),
    ]
    return [count for count in counts if count >= _FEWEST_STEPS]


class _Watch:
    """Counts the runs of each of the user's lines, and the normals from each NumPy generator."""

    def __init__(self, caller: Caller, counts_draws: bool = True) -> None:
        self.turns: Counter[tuple[CodeType, int]] = Counter()
        self.caller = Caller(replace(caller.code, prepare=self._prepare), caller.reading)
        self.draws: list[int] = []
        self._code = caller.code
        self._counts_draws = counts_draws
        self._users = reach.ReachableObjects(caller.code.holders)
        self._known = [np.random.mtrand._rand, *caller.held.generators]
        self._first_states: dict[Any, Any] = {}  # by generator

    def _prepare(self, values: Values) -> Run:
        run = self._code.prepare(values)
        return lambda values: self._call(run, values)

    def _call(self, run: Run, values: Values) -> Any:
        """The result of the run, which is watched."""
        self._note_generators([*self._known, *values.values()])
        earlier_tracer = sys.gettrace()
        sys.settrace(self._on_a_call)
        try:
            result = run(values)
        finally:
            sys.settrace(earlier_tracer)
        self.draws = [_normals_since(state, rng) for rng, state in self._first_states.items()]
        return result

    def _note_generators(self, values: list[Any]) -> None:
        for value in values:
            is_of_numpy = isinstance(value, np.random.Generator | np.random.RandomState)
            if self._counts_draws and is_of_numpy and value not in self._first_states:
                self._first_states[value] = copy.deepcopy(generators.state_of(value))

    def _on_a_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        return self._on_a_line if self._users.is_the_users_package(package) else None

    def _on_a_line(self, frame: FrameType, event: str, argument: Any) -> Any:
        if event == "line":
            # By instruction, as the head of a loop is entered at one and returned to at another.
            place = frame.f_code, frame.f_lasti
            self.turns[place] += 1
            if self.turns[place] == 1:  # the line before may have made a generator
                self._note_generators(list(frame.f_locals.values()))
        return self._on_a_line


def _normals_since(state: Any, rng: Any) -> int:
    """How many normals the generator has drawn since that state. 0 if it has drawn anything else.

    That is the place of its next normal in the stream which begins at that state.
    """
    following = rng.standard_normal()
    generators.set_state(rng, state)
    return int(np.argmax(rng.standard_normal(_MOST_DRAWS) == following))
