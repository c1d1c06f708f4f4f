"""A search for the dimension, interval or step count at which a candidate loses the rate.

A call at each shape sets its error beside the randomised scheme's. Where it stands out most, the
order is measured.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from randem.observe import errors
from randem.observe.errors import Staged
from randem.observe.session import Session, require_noise
from randem.observe.subject import Subject
from randem.scheme import strong_order
from randem.studies import shapes, strong
from randem.studies.shapes import Shape
from randem.studies.strong import Study

# Most differ from the unit problem in several ways, so that a fault which needs two is met too.
_SHAPES = (
    Shape(1, 511),
    Shape(2, 512),
    Shape(3, 500),
    Shape(4, 384, -1.0, 2.0),
    Shape(5, 405, 0.25, 0.75),
    Shape(33, 390, -3.5, 2.5),
    Shape(3, 509, 2.0, 10.0),
    Shape(2, 1025, 0.0, 0.01),
)
_UNLESS_TRACED = (  # each would cost a compilation
    Shape(1, 512, 1000.0, 1.0),
    Shape(1, 450, -0.75, 0.75),
    Shape(3, 512, -2.0, 1.0),
    Shape(6, 400, 0.0, 4.0),
    Shape(7, 441),
    Shape(8, 512, 0.3, 1.8),
    Shape(16, 2048),
)
_UNEVEN = (Shape(1, 512, uneven=True), Shape(3, 501, -0.5, 2.0, uneven=True))
# Over 512 steps, an order that is 0.1 too low costs about this factor.
_STANDS_OUT = 1.8
_PATHS, _SLOW_PATHS = 12, 3
_LOOKS = 4  # calls at a shape while it stands out, since paths may be few or share their tau
_SHORT = 512  # steps: the worst grid up to this is measured first, and then the worst longer one
_LEVELS = 5
_FIRST_STAGE = 128  # steps at the finest level, over all paths, for each path of the profile


class Screened(NamedTuple):
    tried: str  # the shapes, in words
    ratio: float  # the largest of its error over the scheme's
    suspects: list[Staged]


def _planned(session: Session, subject: Subject) -> list[Shape]:
    planned = [*_SHAPES, Shape(2, session.profile.longest, -0.5, 1.5)]
    planned += () if subject.traced else _UNLESS_TRACED
    planned += _UNEVEN if session.options.grid == "any" else ()
    return list(dict.fromkeys(shape.fitted(subject) for shape in planned))


def _ratio(session: Session, subject: Subject, shape: Shape) -> float:
    rng, parts = session.rng("shapes", repr(shape)), []
    slow = subject.candidate.traits.per_path or shape.n > 2 * session.profile.finest
    for _ in range(_LOOKS):
        parts.append(shapes.errors(subject, shape, _SLOW_PATHS if slow else _PATHS, rng))
        so_far = strong.merge(parts)
        assert so_far.scheme is not None
        ratio = float(np.linalg.norm(so_far.by_path) / np.linalg.norm(so_far.scheme))
        if ratio < _STANDS_OUT:
            break
    return ratio


def _staged(session: Session, subject: Subject, shape: Shape) -> Staged:
    study = Study(None, shape.dim, shape.levels(_LEVELS))
    on = f"drifts tuned to each grid (alpha={shapes.ALPHA:g}, beta={shapes.BETA:g}), {shape}"
    theory = strong_order(shapes.ALPHA, shapes.BETA)
    paths = session.profile.paths * _FIRST_STAGE // shape.n
    return errors.staged(session, subject, study, on, theory, paths, partial(shapes.block, shape))


def screen(session: Session, subject: Subject) -> Screened:
    require_noise(subject)
    ratios = {shape: _ratio(session, subject, shape) for shape in _planned(session, subject)}

    out = [shape for shape in ratios if ratios[shape] >= _STANDS_OUT]
    groups = [s for s in out if s.n <= _SHORT], [s for s in out if s.n > _SHORT]
    worst = [max(group, key=ratios.__getitem__) for group in groups if group]
    dim, n = max(shape.dim for shape in ratios), max(shape.n for shape in ratios)
    tried = f"{len(ratios)} shapes, up to d={dim} and n={n:,}{subject.manner},"
    return Screened(tried, max(ratios.values()), [_staged(session, subject, s) for s in worst])
