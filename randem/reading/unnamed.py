"""Finds the roles of parameters whose names say nothing, as in simulate(a, b, c).

Each gets a blank at first. Where the code uses one, each role that suits that use is tried in its
place, and so on until the code runs. No name vouches for such a *guess*, so more is asked of it
than that the code can be read. A model's constant that was taken for the step would make right code
fail.
"""

from contextlib import suppress

import numpy as np

from randem.arrays import Array, rms
from randem.code.base import Code, is_a_number
from randem.reading import model, names, own, parts, roles
from randem.reading.blanks import Use
from randem.reading.caller import Caller
from randem.reading.misread import RAN, Misread
from randem.reading.probes import FEWER_STEPS, TINY, Probe, tiny_run
from randem.reading.reading import Reading, WholeRun
from randem.reading.roles import Roles

# Times come before counts. A count in place of an end time, beside a tiny step, is a long run.
ROLES_BY_USE = {
    Use.COUNT: ("n", "paths"),
    Use.NUMBER: ("T", "dt", "n", "paths", "x0", "times"),
    Use.SEQUENCE: ("times", "x0"),
    Use.PACKED: ("span", "x0", "times"),
}
# A run is made so many times as long, by more steps or by longer ones. Its variance then grows by
# that factor, where a step that is taken for the end time, or the reverse, gives 256 or 1.
_LONGER = 16
# The geometric mean of 1 and _LONGER. The ratio of two variances of 64 normal values each is that
# far from its true value less than once in 10^6 times.
_CHANCE = 4.0
_SAMPLE = 64  # paths for each variance, as _CHANCE assumes
_SEEDS = 12  # walks of 7 coin tosses all end alike under so many less than once in 10^6 times
_STEPS = 8  # of the shorter run
_NO_COUNT = 20.5  # neither whole, nor near the number of a probe's paths or steps
_MANY_STEPS = 1024  # code that reports its progress does so more often than that
_INSTANT = 2.0**-16  # of a tiny step: the noise over it is 2^-8 of that step's
_NUDGE = 1 / 8  # the share by which a start is changed, to see whether the states follow
_FOLLOWS = 0.05  # the slope of a state by its start counts as 1 if it is this close


def roles_to_try(code: Code, name: str, use: Use, taken: Roles) -> list[str]:
    """The roles for a parameter that is used so, beside others with the roles that are `taken`."""
    free = roles.still_free(ROLES_BY_USE.get(use, ()), taken.values())
    if use is Use.COUNT and len(free) == 1:  # an M or an N may have either count, and so may yield
        free += [role for other, role in taken.items() if _may_be_either_count(other)]
    free = [role for role in free if _suits_the_defaults(code, taken | {name: role})]
    if names.is_a_unit_of_time(name):
        return [role for role in free if role == "n"]
    return free


def starts_to_try(name: str, taken: Roles, variables: tuple[str, ...], bound: Roles) -> list[Roles]:
    """The guesses in which a number is the start of a variable that has none.

    An x0 that was taken for all starts is then that of x alone, unless its role is `bound`.
    """
    narrowed = {}
    for other in [other for other, role in taken.items() if role == "x0"]:
        variable = model.variable_of(other, variables)
        if variable is None or other in bound:
            return []
        narrowed[other] = f"x0[{variables.index(variable)}]"
    present = (taken | narrowed).values()
    starts = (f"x0[{i}]" for i in range(len(variables)))
    return [narrowed | {name: role} for role in starts if role not in present]


def _may_be_either_count(name: str) -> bool:
    return set(names.all_proposed([name])) == {"n", "paths"}


def _suits_the_defaults(code: Code, assignment: Roles) -> bool:
    """Whether the code's own values are a run under these roles: whole counts, and a step in T."""
    values = {role: code.own(name) for name, role in assignment.items()}
    numbers = {role: value for role, value in values.items() if is_a_number(value)}
    has_whole_counts = all(numbers.get(role, 1) % 1 == 0 for role in ("n", "paths"))
    return bool(has_whole_counts and numbers.get("dt", 0) <= numbers.get("T", np.inf))


def are_borne_out(guesses: Roles, code: Code, reading: Reading) -> bool:
    """Whether each guessed role shows in what the code does, under the reading found with them."""
    for coordinate in filter(None, map(names.COORDINATE.fullmatch, guesses.values())):
        if reading.whole_run or int(coordinate[1]) >= reading.returned_variables:
            return False  # no first state shows that start
    guessed = {"x0" if names.COORDINATE.fullmatch(role) else role for role in guesses.values()}
    guessed.discard("paths")  # no reading is found unless it makes so many
    if not guessed:
        return True
    if not guessed.isdisjoint(names.COEFFICIENTS):
        return _has_noise_by_its_diffusion(Caller(code, reading))
    if run := reading.whole_run:
        return guessed <= _shown_by(run)
    caller = Caller(code, reading)
    has_rows = reading.layout.has_time_axis
    if "n" in guessed and not (has_rows or reading.takes("dt")):
        return False  # the law of an end state hardly depends on the steps up to it
    needs_a_clock = guessed - {"x0", "n"} or ("n" in guessed and not has_rows)
    try:
        if needs_a_clock and not _keeps_time(caller):
            return False
        return "x0" not in guessed or _follows_its_start(caller)
    except Misread:
        return False


def _has_noise_by_its_diffusion(caller: Caller) -> bool:
    """Whether a solver's states are random if its drift is 0, and not if its diffusion is."""

    def is_random(drift: float, noise_size: float) -> bool:
        first, *others = (
            Probe(caller, FEWER_STEPS, seed=seed, drift=drift, noise_size=noise_size).states
            for seed in range(_SEEDS)
        )
        return not all(np.allclose(first, other) for other in others)

    with suppress(Misread):
        return is_random(drift=0.0, noise_size=1.0) and not is_random(drift=1.0, noise_size=0.0)
    return False


def _shown_by(run: WholeRun) -> set[str]:
    """The roles that a whole run bears out: a count by its states, and a start by its first."""
    assert run.first
    shown = set()
    if abs(len(run.times) - run.offered.get("n", 0)) <= 1:
        shown.add("n")
    start = own.numbers(run.offered.get("x0"))
    first_states = run.first.states(slice(None), slice(1))[:, 0]
    if len(start) == first_states.shape[1] and (first_states == start).all():
        shown.add("x0")
    return shown


def require_real_counts(code: Code, reading: Reading) -> None:
    """Raises Misread if a simulator's M, m or I is read as a count, but counts nothing.

    Such a parameter with a default may be a mass, a bound or a current. The probes miss that in two
    cases: a batch of starts gives the result an axis of paths anyway, and an end state does not
    show its number of steps. So it is given a fraction, which a real count would refuse.
    """
    for name in reading.roles.keys() & names.DOUBTFUL_COUNTS:
        role = reading.roles[name]
        shows_no_paths = role == "paths" and reading.many_starts
        shows_no_steps = role == "n" and reading.takes("dt") and not reading.layout.has_time_axis
        if code.own(name) is None or not (shows_no_paths or shows_no_steps):
            continue
        caller = Caller(code, reading)
        without_the_role = caller.changed(
            roles={other: its_role for other, its_role in reading.roles.items() if other != name},
            bound_values={**reading.bound_values, name: _NO_COUNT},
        )
        try:
            result = tiny_run(without_the_role, FEWER_STEPS).result
        except Misread:
            continue
        if shows_no_paths or _are_equal(result, tiny_run(caller, FEWER_STEPS).result):
            raise Misread(f"counts nothing by {name}.", RAN, of_the_roles=True)


def _are_equal(result: object, other: object) -> bool:
    arrays = parts.arrays_in(other)
    return all(
        np.array_equal(values, arrays.get(place, ()))
        for place, values in parts.arrays_in(result).items()
    )


def make_a_long_run(code: Code, reading: Reading) -> None:
    """Runs a simulator over its time scale, since it may use a blank only now and then."""
    if reading.trial and not reading.whole_run:
        with suppress(Misread):
            tiny_run(Caller(code, reading), _MANY_STEPS, 1 / (TINY * _MANY_STEPS))


def _moves(caller: Caller, n: int, h: float) -> Array:
    """The moves over n steps of h tiny steps each, (paths, variables), of _SAMPLE paths or more."""
    has_start = caller.reading.layout.has_time_axis and caller.reading.layout.has_start
    moves: list[Array] = []
    while sum(map(len, moves)) < _SAMPLE:
        probe = tiny_run(caller, n, h, seed=len(moves))
        X = probe.states
        moves.append(X[:, -1] - (X[:, 0] if has_start else probe.x0[: X.shape[-1]]))
    return np.concatenate(moves)


def _keeps_time(caller: Caller) -> bool:
    """Whether the variance grows as n h does, and nothing moves in an instant.

    That holds for every diffusion, in each variable that has noise of its own. The variance of any
    other grows faster.
    """
    moves = _moves(caller, _STEPS, 1)
    longer_runs = [_moves(caller, _STEPS, _LONGER)]
    if not caller.reading.one_step:
        longer_runs.append(_moves(caller, _LONGER * _STEPS, 1))
    for longer in longer_runs:
        growth = np.nanmin([np.inf, *(longer.var(axis=0) / moves.var(axis=0))])
        if not _LONGER / _CHANCE < growth < _LONGER * _CHANCE:
            return False
    return bool(rms(_moves(caller, _STEPS, _INSTANT)) < rms(moves) / _LONGER)


def _follows_its_start(caller: Caller) -> bool:
    """Whether the first state moves as far as the starts that it takes, when those are nudged."""
    reading = caller.reading
    assert reading.trial
    values = reading.trial.values
    taken = [name for i, name in enumerate(reading.variables) if reading.takes_start_of(i)]
    nudged = {name: values[name] * (1 - _NUDGE) or _NUDGE for name in taken}
    elsewhere = caller.changed(trial=reading.trial._replace(values=values | nudged))
    before = tiny_run(caller, FEWER_STEPS)
    after = tiny_run(elsewhere, FEWER_STEPS)
    nudges = (after.x0 - before.x0)[: reading.returned_variables]
    slopes = (after.states - before.states)[:, 0, nudges != 0] / nudges[nudges != 0]
    return bool(slopes.size and (np.abs(slopes - 1) < _FOLLOWS).all())
