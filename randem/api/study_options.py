"""The arguments that `randem order` and `randem compare` share, checked and completed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from randem import arguments
from randem.arguments import UsageError
from randem.convergence import multiplicative
from randem.convergence.study import levels
from randem.options import PROFILES, seed_of

# The default step counts.
DRIFT_STEPS = levels(16, 1024)
# A coarse grid misses part of a path's largest error, which flattens the slope: from 16 steps on,
# Milstein's method would read only 0.95.
EQUATION_STEPS = levels(32, 1024)
# On a rough drift the reference needs many times the steps, and with multiplicative noise it is
# slow. Its least number of steps, 4096, is 16 times the finest of these.
MULTIPLICATIVE_STEPS = levels(16, 256)

# Limits on what may be asked for. They keep a slip of the hand from an endless or empty job.
_FEWEST_PATHS = 16
_HIGHEST_P = 64
_COARSEST_ACCURACY = 1e100
_MOST_STEPS = 2**16
_MOST_LEVELS = 32
_MOST_DIGITS = 30  # a longer word is not converted, and so is refused as no integer


@dataclass(frozen=True)
class StudyOptions:
    """How an order is to be measured."""

    seed: int
    p: float  # the errors are in L^p
    first_paths: int  # those of the first stage
    paths_are_fixed: bool  # the user named their number, so none are added
    accuracy: float | None  # an error for which the step count is wanted
    noise_kind: str | None  # of multiplicative noise beside a rough drift, or None for g = I
    steps: tuple[int, ...]  # ascending

    @classmethod
    def from_arguments(cls, job: Mapping[str, Any]) -> "StudyOptions":
        """The options among the arguments of `measure_order` or `compare`, which this checks."""
        seed = seed_of(job["seed"])
        p = arguments.number("p", job["p"], 1, _HIGHEST_P, closed=True)
        first_paths = _first_paths(job["paths"], job["profile"])
        accuracy = accuracy_of(job["accuracy"])
        has_own_drift = job["equation"] is not None or job.get("drift") is not None
        noise_kind = _noise_kind(job["noise"], has_own_drift)
        if job["steps"] is not None:
            steps = _step_counts(job["steps"])
        elif noise_kind:
            steps = MULTIPLICATIVE_STEPS
        else:
            steps = EQUATION_STEPS if job["equation"] else DRIFT_STEPS
        return cls(
            seed=seed,
            p=p,
            first_paths=first_paths,
            paths_are_fixed=job["paths"] is not None,
            accuracy=accuracy,
            noise_kind=noise_kind,
            steps=steps,
        )


def accuracy_of(accuracy: float | None) -> float | None:
    if accuracy is None:
        return None
    return arguments.number("accuracy", accuracy, 0, _COARSEST_ACCURACY)


def _first_paths(paths: int | None, profile: str) -> int:
    """The user's number of paths, or else twice those with which a check of this profile begins."""
    profile = arguments.choice("profile", profile, PROFILES)
    if paths is None:
        return 2 * PROFILES[profile].paths
    return arguments.integer("paths", paths, _FEWEST_PATHS, arguments.MAX_PATHS)


def _noise_kind(noise: str | None, has_own_drift: bool) -> str | None:
    if noise is None:
        return None
    if has_own_drift:
        raise UsageError(
            "noise goes with alpha and beta alone. For a drift of your own, state the diffusion "
            "in an equation"
        )
    kind = arguments.choice("noise", noise, ("constant", *multiplicative.KINDS))
    return None if kind == "constant" else kind


def _step_counts(steps: Iterable[int] | str) -> tuple[int, ...]:
    """Ascending step counts, from a list or from text such as 16,32,64."""
    entries: list[Any]
    if isinstance(steps, str):
        words = steps.replace(",", " ").split()
        entries = [int(w) if w.isdecimal() and len(w) < _MOST_DIGITS else w for w in words]
    elif isinstance(steps, Iterable):
        entries = list(steps)
    else:
        entries = [steps]
    counts = sorted(arguments.integer("steps", n, 1, _MOST_STEPS) for n in entries)
    if not 2 <= len(counts) <= _MOST_LEVELS or len(set(counts)) < len(counts):
        raise UsageError(
            f"steps={steps!r:.80} must hold 2 to {_MOST_LEVELS} different counts, as in 16,32,64"
        )
    return tuple(counts)
