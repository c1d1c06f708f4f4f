"""From a candidate and its options to a `Run`, which gives the finding of each check on request."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from importlib import import_module
from typing import Any

from randem import advice, claims, recorded, threads
from randem.api import compatibility, own_equation, recordings
from randem.equations.text import tokens
from randem.opening import targets
from randem.opening.candidates import Inquiry, open_candidate
from randem.options import ADAPTIVE, ORDER, RATE, Options
from randem.reading import bindings
from randem.runner import Pool, Session, Target
from randem.runner.run import Run, versions
from randem.simulators import meanings
from randem.simulators.stated import StatedEquation
from randem.solvers.base import Candidate
from randem.solvers.how_to_call import Bindings, Model
from randem.solvers.process import ProcessCandidate


def calling(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a job's arguments that say how to call the candidate.

    They serve `open_candidate`, and a report keeps them in its `Target`.
    """
    switches = {name: bool(arguments[name]) for name in ("own_noise", "per_path")}
    return switches | {name: arguments[name] for name in ("command", "dim", "timeout", "bind")}


@contextmanager
def running(
    candidate: Any,
    options: Options,
    how: Mapping[str, Any],
    equation: Any = None,
    model: Model | None = None,
    **pool_options: Any,
) -> Iterator[Run]:
    """The run of a candidate's checks. The candidate and the workers stay open while it lasts.

    Args:
        candidate: Code, its TARGET, or recorded paths. It is None if `how` has a command.
        how: What `calling` returns.
        equation: The user's own, if the candidate is to be judged on that.
        model: Lets a function be read as a simulator, where no equation is stated.
        pool_options: The arguments of `Pool`.
    """
    if recorded.holds_paths(candidate):
        with Pool(**pool_options) as pool:
            yield recordings.run_of(candidate, options, how, equation, pool)
        return

    with (
        _opened(candidate, options, how, equation, model) as (opened, stated),
        Pool(**pool_options) as pool,
        _preloading(opened, options),
    ):
        options = claims.fitted(options, opened.traits, stated)
        ids = claims.selected(options)
        claims.refuse_contradictions(options, opened.traits)
        if stated:
            stated = stated.with_values(dict(opened.traits.own.fixed))
            compatibility.require_checkable(opened.traits, stated, options)
        target = _target(candidate, opened, how)
        session = Session(opened, options, claims.level(options), pool, stated=stated)
        try:
            yield Run(session, target, ids, None if session.has_own_probe else advice.advised)
        finally:
            session.cache.clear()  # its samples are large, and some refer back to it


@contextmanager
def _opened(
    candidate: Any, options: Options, how: Mapping[str, Any], equation: Any, model: Model | None
) -> Iterator[tuple[Candidate, StatedEquation | None]]:
    """The candidate behind randem's one way of calling, and the user's equation if there is one.

    A bound name such as U0 is taken for the start, so its value goes to the equation. If the code
    proves to have that parameter for something else, it is opened again, and given the value.
    """
    with _opened_once(candidate, options, how, equation, model) as (opened, stated):
        bind = bindings.parsed(how["bind"]) if stated else Bindings({}, {})
        read = opened.traits.read
        lost = read.left_alone.intersection(bind.values) - bind.no_starts if read else set()
        if not lost:
            yield opened, stated
            return
    how = {**how, "bind": bind._replace(no_starts=bind.no_starts | lost)}
    with _opened(candidate, options, how, equation, model) as (opened, stated):
        yield opened, stated


@contextmanager
def _opened_once(
    candidate: Any, options: Options, how: Mapping[str, Any], equation: Any, model: Model | None
) -> Iterator[tuple[Candidate, StatedEquation | None]]:
    """The candidate and the equation, with the bindings shared out between them by their names.

    An equation in text takes values for its names from the candidate's code. So it is completed
    only while that code is being opened, when `open_candidate` calls back.
    """
    stated: StatedEquation | None = None

    def calling_for_equation(own_values: dict[str, Any]) -> dict[str, Any]:
        nonlocal stated
        stated = own_equation.stated(
            equation, options.calculus, how["bind"], how["dim"], options.seed, own_values
        )
        return own_equation.calling_for(stated, options.seed)

    gets_smooth_equations = options.claim in (ORDER, ADAPTIVE) or (
        not options.claimed and targets.is_read(candidate)
    )
    arguments = {
        # The compiled kernel sums the many cosines of a rough drift. A smooth equation has few.
        "kernel": not gets_smooth_equations,
        "noise": options.general_noise,
        "calculus": options.calculus,
        "model": model,
        **how,
        "adaptive": options.claim == ADAPTIVE,
        "backward": options.grid == "backward",
    }
    if tokens.is_text(equation):
        names = meanings.wanted(equation, bindings.parsed(how["bind"]))
        arguments["inquiry"] = Inquiry(names, calling_for_equation)
    elif equation:
        arguments |= calling_for_equation({})
    with open_candidate(candidate, options.seed, **arguments) as opened:
        yield opened, stated


def _target(candidate: Any, opened: Candidate, how: Mapping[str, Any]) -> Target:
    """What a report says of the candidate, so that it can be found and called again."""
    location = candidate if isinstance(candidate, str) else targets.locate(candidate)
    name = how["command"] or location or targets.name(candidate)
    in_text = {**how, "bind": bindings.texts(how.get("bind"))}
    reading = opened.traits.read
    return Target(name, location, reading=reading.lines if reading else (), **in_text)


def _preloading(candidate: Candidate, options: Options) -> AbstractContextManager[None]:
    """Makes the slow imports that the claim will need, while we wait for a candidate's process."""
    if not isinstance(candidate, ProcessCandidate):
        return nullcontext()
    modules = [] if options.claim == RATE else ["randem.strategies"]
    modules += ["scipy.special", "scipy.fft"]  # in the order in which they are needed
    imports = [partial(import_module, name) for name in modules]
    return threads.meanwhile([*imports, versions])
