"""`randem check` on recorded paths: from its arguments to a run."""

from collections.abc import Mapping
from typing import Any

from randem import claims
from randem.api import own_equation
from randem.arguments import UsageError
from randem.options import Options, flag
from randem.reading import bindings
from randem.runner import Pool, Session, Target
from randem.runner.run import Run
from randem.simulators.stated import MOST_TOGETHER, StatedEquation
from randem.solvers.recorded import RecordedCandidate, file_of

IN_MEMORY = "recorded paths"  # the name, in a report, of paths that came from no file
_ONLY_FOR_CODE = ("strong_order", "weak_order", "command", "own_noise", "per_path", "timeout")


def run_of(source: Any, options: Options, how: Mapping[str, Any], equation: Any, pool: Pool) -> Run:
    """The run that judges the paths in `source`, a file or an object, against the equation."""
    if not equation:
        raise UsageError(
            "recorded paths are judged by `check`, against the equation that they should solve. "
            'State it, as in --equation "dS = mu S dt + sigma S dW" --bind mu=0.05 --bind sigma=0.2'
        )
    arguments = vars(options) | dict(how)
    for name in _ONLY_FOR_CODE:
        if arguments[name]:
            raise UsageError(f"{flag(name)} is for code that can be run. Drop it for paths")
    stated = own_equation.stated(equation, options.calculus, how["bind"], how["dim"])
    _require_numbers(stated)

    # The bindings that the equation does not use describe the recording, such as its times.
    values = {name: bindings.loaded(value) for name, value in stated.others.values.items()}
    of_recording = stated.others._replace(values=values)
    candidate = RecordedCandidate(
        source, stated.variables, of_recording, stated.start, may_stop=stated.has_a_domain
    )
    options = claims.fitted(options, candidate.traits, stated)
    file = file_of(source)
    target = Target(
        name=file or IN_MEMORY,
        target=file,
        bind=bindings.texts(how["bind"]),
        reading=candidate.traits.recording.lines,
    )
    session = Session(candidate, options, claims.level(options), pool, stated=stated)
    return Run(session, target, claims.selected(options))


def _require_numbers(stated: StatedEquation) -> None:
    """Raises UsageError unless the equation is small, and each of its names has a single value."""
    stated.require_bound(stated.parameters, "recorded paths need each parameter of the equation")
    stated.require_its_functions("recorded paths need each function of the equation")
    if own_equation.is_too_large_to_judge_whole(stated):
        raise UsageError(f"recorded paths may have up to {MOST_TOGETHER} coordinates and noises")
    for name in stated.parameters:
        if isinstance(stated.bound[name], bindings.Drawn):
            raise UsageError(
                f"the paths were made with one value of {name}, not a range. "
                f"Pass --bind {name}=VALUE"
            )
