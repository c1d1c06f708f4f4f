"""The equation that the user states, in text or in Python, with what is bound to its names.

Whatever needs SymPy is imported where it is used, so that other commands start quickly.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.equations import SDE, Problem
from randem.equations.events import Jumps
from randem.equations.text import formula
from randem.equations.text.tokens import Source
from randem.options import ITO, STRATONOVICH
from randem.reading import bindings
from randem.reading.bindings import Drawn
from randem.simulators import drawing, meanings
from randem.simulators.bound import as_floats, split
from randem.simulators.meanings import Meanings, Shape
from randem.solvers.how_to_call import Bindings

Values = dict[str, float]  # of each parameter, and of the start of each variable
MOST_TOGETHER = 16  # coordinates or noises whose whole covariance is tested


@dataclass(frozen=True)
class StatedEquation:
    """A family of equations. Values for its `names` pick one member, and a start."""

    source: Source | Problem  # the text, or the `Problem` that was made of a user's `Equation`
    calculus: str
    variables: tuple[str, ...]  # an array counts by its coordinates, such as x[0, 1]
    parameters: tuple[str, ...]  # only those that are numbers
    noises: int
    bound: Mapping[str, float | Drawn]  # the value or the range of each name that has one
    others: Bindings  # the bindings that are for the code, and not for the equation
    start: float = 0.0  # the first time
    end: float | None = None  # the last time, which only an `Equation` states
    given: tuple[tuple[str, Any], ...] = ()  # the bound values, with the types that they came in
    objects: Mapping[str, Any] = field(default_factory=dict)  # its arrays and functions
    own_objects: frozenset[str] = frozenset()  # the objects that come from the code
    tensors: Mapping[str, Any] = field(default_factory=dict)  # those that are bound as torch's
    drawn_objects: tuple[str, ...] = ()  # the functions that randem drew
    shapes: tuple[Shape, ...] = ()  # of the text's variables
    own_start: Array | None = None  # of all coordinates of arrays, if the code has one

    @classmethod
    def from_equation(
        cls,
        source: str | Problem,
        calculus: str,
        bind: bindings.Bind,
        seed: int = 0,
        own: Mapping[str, Any] | None = None,
    ) -> Self:
        """Settle the names of a text or of an `Equation`.

        `calculus` counts only for a text with no Stratonovich circle. `own` is what the code has
        under the equation's names: see `reading.model.own_values`.
        """
        parsed_bind = bindings.parsed(bind)
        if isinstance(source, Problem):
            return cls._from_problem(source, parsed_bind)
        return cls._from_text(meanings.settled(source, parsed_bind, own or {}, seed), calculus)

    @classmethod
    def _from_problem(cls, problem: Problem, bind: Bindings) -> Self:
        d, m = problem.sde.shape
        variables = ("X",) if d == 1 else tuple(f"X[{i}]" for i in range(d))
        starts, for_the_code = split(bind, variables, ())
        return cls(
            source=problem,
            calculus=problem.sde.calculus,
            variables=variables,
            parameters=(),
            noises=m,
            bound=dict(zip(variables, problem.x0, strict=True)) | as_floats(starts),
            others=for_the_code,
            start=problem.start,
            end=problem.start + problem.length,
            given=tuple(starts.items()),
        )

    @classmethod
    def _from_text(cls, text: Meanings, calculus: str) -> Self:
        parsed = text.parsed
        stated = cls(
            source=text.source,
            calculus=STRATONOVICH if parsed.is_stratonovich else calculus,
            variables=text.coordinates,
            parameters=tuple(name for name in parsed.parameters if name not in text.objects),
            noises=parsed.diffusion.cols,
            bound=as_floats(text.numbers),
            others=text.others,
            given=tuple(text.numbers.items()),
            objects=text.objects,
            own_objects=text.own_objects,
            tensors=text.tensors,
            drawn_objects=text.drawn_objects,
            shapes=text.shapes,
            own_start=text.own_start,
        )
        if stated.has_arrays:
            return replace(stated, noises=sum(math.prod(shape) for shape in stated.noise_shapes))
        return stated

    @property
    def parsed(self) -> Any:
        """The text as SymPy expressions, or None for an `Equation`."""
        if isinstance(self.source, Problem):
            return None
        from randem.equations.text.system import parse

        return parse(self.source)

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.variables, *self.parameters)

    @property
    def correlated(self) -> bool:
        """Whether the text gives some of its noises a correlation."""
        return bool(self.parsed and self.parsed.correlated)

    @property
    def has_arrays(self) -> bool:
        return any(self.shapes)

    @property
    def has_jumps(self) -> bool:
        return bool(self.parsed and self.parsed.jumps)

    @property
    def has_a_domain(self) -> bool:
        return bool(self.parsed and self.parsed.domain)

    @property
    def is_large(self) -> bool:
        """Whether large_arrays/ judges this equation.

        It also takes small arrays that go into a function of the user's, since such a function is
        called for one state at a time.
        """
        not_drawn = [self.objects[name] for name in self.objects if name not in self.drawn_objects]
        has_a_function = any(callable(thing) for thing in not_drawn)
        has_many = max(len(self.variables), self.noises) > MOST_TOGETHER
        return self.has_arrays and (has_many or has_a_function)

    def with_values(self, values: Values) -> Self:
        """The same equation, with these values bound as well."""
        return replace(self, bound={**self.bound, **values})

    def require_bound(self, names: tuple[str, ...], why: str) -> None:
        """Raise a UsageError, which opens with `why`, unless all these names are bound."""
        unbound = [name for name in names if name not in self.bound]
        starts = dict.fromkeys(name.partition("[")[0] for name in unbound if name in self.variables)
        options = [f"--bind {name}0=VALUE" for name in starts]
        options += [f"--bind {name}=VALUE" for name in unbound if name not in self.variables]
        if options:
            raise UsageError(f"{why}. Pass {' '.join(options)}")

    def require_its_functions(self, why: str) -> None:
        """Raise a UsageError, which opens with `why`, if some function had to be drawn."""
        options = [f"--bind {name}=file.py:NAME" for name in self.drawn_objects]
        if options:
            raise UsageError(f"{why}. Pass {' '.join(options)}, or a number if it is a factor")

    def drawn(self, rng: np.random.Generator, count: int) -> list[Values]:
        """Up to `count` sets of values, from the bound ranges or else from the usual one.

        A correlation gets either sign. The coordinates of a large array get no values.
        """
        names = self.parameters if len(self.variables) > MOST_TOGETHER else self.names
        ranges = {name: self.bound.get(name, drawing.USUAL) for name in names}
        drawn = drawing.values(ranges, rng, count)
        correlations = self.parsed.correlations if self.parsed else ()
        free = [name for name in correlations if name in self.parameters and name not in self.bound]
        drawing.alternate_signs(drawn, free)
        return drawn

    def x0(self, values: Values) -> Array:
        return np.array([values[name] for name in self.variables])

    def sde(self, values: Values) -> SDE:
        """The equation at these values, in the calculus in which it was stated."""
        if isinstance(self.source, Problem):
            return self.source.sde
        numbers = {name: values[name] for name in self.parameters}
        x0 = self.x0(values)
        if self.objects or self.has_arrays:
            sde = self._numeric_sde(numbers, x0)
        else:
            sde = formula.sde_of(self.source, numbers, x0, self.calculus)
        jumps = Jumps(self.evaluator, numbers) if self.has_jumps else None
        margins = self._numeric("margins", numbers) if self.has_a_domain else None
        return replace(sde, jumps=jumps, margins=margins)

    def in_ito_form(self, values: Values) -> SDE:
        return self.sde(values).in_calculus(ITO).with_its_diffusion()

    def _numeric_sde(self, numbers: Values, x0: Array) -> SDE:
        from randem.simulators import coefficients

        drift = coefficients.drift(self._numeric("drift", numbers), x0)
        kind = coefficients.kind_of_noise(self.parsed, self.noises, self.has_arrays)
        g = self._numeric("diffusion", numbers)
        return SDE(drift, coefficients.diffusion(g, x0, self.noises, kind), self.calculus)

    def _numeric(self, part: str, numbers: Values) -> Any:
        """The "drift", the "diffusion" or the "margins" of the domain, as a function of t and x."""
        from randem.equations.text.numeric import Numeric

        return Numeric(self.evaluator, numbers, part, self.noise_shapes)

    @cached_property
    def evaluator(self) -> Any:
        """Evaluates any expression in the text's symbols, with its arrays and functions."""
        from randem.equations.text.numeric import Evaluator

        assert isinstance(self.source, Source)
        return Evaluator(self.source, self.objects, self.shapes)

    @cached_property
    def noise_shapes(self) -> tuple[Shape, ...]:
        """The shape of each noise of the text. Raises UsageError if its arrays do not fit."""
        from randem.simulators import coefficients

        evaluator = self.evaluator
        values = dict.fromkeys(self.parameters, 0.5)
        x = self.own_start
        if x is None:
            x = np.linspace(drawing.USUAL.low, drawing.USUAL.high, len(self.variables))
        try:
            return coefficients.noise_shapes(evaluator, self.parsed, values, x)
        except UsageError:
            raise
        except (ValueError, IndexError) as error:
            raise coefficients.misfit(self.parsed, self.shapes, self.objects, error) from None

    def as_understood(self) -> dict[str, Any] | None:
        """The head of a report: the statements, and what each name stands for. None if no text."""
        if self.parsed is None:
            return None
        from randem.simulators import understood

        objects = understood.objects_in_words(self.objects, self.drawn_objects, self.own_objects)
        return understood.head(self.parsed, self.calculus, self.shapes, objects, self.parameters)

    def remarks(self) -> list[str]:
        """The notes that every report on this equation carries."""
        if not self.has_a_domain:
            return []
        from randem.simulators import understood

        return [understood.unjudged_boundaries(self.parsed)]
