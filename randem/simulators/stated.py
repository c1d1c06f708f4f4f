"""The user's equation, in text or in Python, with the values of its names."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.equations import SDE, Problem
from randem.equations.coefficient import Coefficient
from randem.equations.events import Jumps
from randem.equations.text import formula
from randem.equations.text.tokens import Source
from randem.options import ITO, STRATONOVICH
from randem.reading import bindings
from randem.reading.bindings import Drawn
from randem.simulators import meanings
from randem.simulators.meanings import Shape, as_number
from randem.solvers.base import Bindings

Values = dict[str, float]  # of each parameter, and of the start of each variable
USUAL = Drawn(0.2, 0.9)  # neither 0 nor 1, which would hide a missing factor
MOST_TOGETHER = 16  # coordinates or noises whose whole covariance is tested
_PARTS = 70  # of a range, so that the usual values have two digits


@dataclass(frozen=True)
class Stated:
    source: Source | Problem  # the text, or an `Equation` once it has been tried
    calculus: str
    variables: tuple[str, ...]  # an array counts by its coordinates, such as x[0, 1]
    parameters: tuple[str, ...]  # those that are numbers
    noises: int
    bound: Mapping[str, float | Drawn]
    others: Bindings  # those that are for the code
    start: float = 0.0
    end: float | None = None  # of an `Equation`'s interval
    given: tuple[tuple[str, Any], ...] = ()  # the bound values, with their own types
    objects: Mapping[str, Any] = field(default_factory=dict)  # its arrays and functions
    own_objects: frozenset[str] = frozenset()  # those that are the code's own
    drawn_objects: tuple[str, ...] = ()
    shapes: tuple[Shape, ...] = ()  # of the text's variables
    own_start: Array | None = None  # of arrays, if the code has one

    @classmethod
    def from_equation(
        cls,
        source: str | Problem,
        calculus: str,
        bind: bindings.Bind,
        seed: int = 0,
        own: Mapping[str, Any] | None = None,
    ) -> Self:
        """`calculus` is that of a text with no circle. An `Equation` states its own.

        `own` is what the code has for the equation's names: see `reading.model.own_values`.
        """
        given = bindings.parsed(bind)
        if isinstance(source, Problem):
            d, m = source.sde.shape
            variables = ("X",) if d == 1 else tuple(f"X[{i}]" for i in range(d))
            typed, others = meanings.split(given, variables, ())
            bound = dict(zip(variables, source.x0, strict=True)) | meanings.as_floats(typed)
            span = source.start, source.start + source.length
            return cls(
                source,
                source.sde.calculus,
                variables,
                (),
                m,
                bound,
                others,
                *span,
                tuple(typed.items()),
            )
        found = meanings.of(source, given, own or {}, seed)
        parsed = found.parsed
        stated = cls(
            found.source,
            STRATONOVICH if parsed.is_stratonovich else calculus,
            found.coordinates,
            tuple(name for name in parsed.parameters if name not in found.objects),
            noises=parsed.diffusion.cols,
            bound=meanings.as_floats(found.numbers),
            others=found.others,
            given=tuple(found.numbers.items()),
            objects=found.objects,
            own_objects=found.own_objects,
            drawn_objects=found.drawn_objects,
            shapes=found.shapes,
            own_start=found.own_start,
        )
        if stated.has_arrays:
            stated = replace(stated, noises=sum(map(math.prod, stated.noise_shapes)))
        return stated

    @property
    def parsed(self) -> Any:
        """None for an `Equation`."""
        if isinstance(self.source, Problem):
            return None
        from randem.equations.text.system import parse

        return parse(self.source)

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.variables, *self.parameters)

    @property
    def correlated(self) -> bool:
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
        """Its arrays are judged by coordinates and directions, as in large_arrays/.

        So are small ones in a function of the user's, which is called for one state at a time.
        """
        has_a_function = any(
            callable(self.objects[k]) for k in self.objects if k not in self.drawn_objects
        )
        is_many = max(len(self.variables), self.noises) > MOST_TOGETHER
        return self.has_arrays and (is_many or has_a_function)

    def with_values(self, values: Values) -> Self:
        """Those that some code has of its own."""
        return replace(self, bound={**self.bound, **values})

    def x0(self, values: Values) -> Array:
        return np.array([values[name] for name in self.variables])

    @cached_property
    def evaluator(self) -> Any:
        from randem.equations.text.numeric import Evaluator

        assert isinstance(self.source, Source)
        return Evaluator(self.source, self.objects, self.shapes)

    @cached_property
    def noise_shapes(self) -> tuple[Shape, ...]:
        """Raises UsageError if the shapes of its arrays do not fit together."""
        evaluator, values = self.evaluator, dict.fromkeys(self.parameters, 0.5)
        x = np.linspace(0.2, 0.9, len(self.variables)) if self.own_start is None else self.own_start
        try:
            with np.errstate(all="ignore"):
                known = evaluator.at(0.0, np.array([x, x]), values)
                shapes = evaluator.noise_shapes(known)
                evaluator.of_each_variable(self.parsed.drift, known, 2)
                evaluator.noise(known, shapes, np.ones((1, sum(map(math.prod, shapes)))), 2)
        except (ValueError, IndexError) as error:
            if isinstance(error, UsageError):
                raise
            raise UsageError(
                meanings.misfit(self.parsed, self.shapes, self.objects, error)
            ) from None
        return shapes

    def sde(self, values: Values) -> SDE:
        if isinstance(self.source, Problem):
            return self.source.sde
        numbers, x0 = {name: values[name] for name in self.parameters}, self.x0(values)
        if self.objects or self.has_arrays:
            found = SDE(
                self._numeric("drift", numbers, x0),
                self._numeric("diffusion", numbers, x0),
                self.calculus,
            )
        else:
            found = formula.sde_of(self.source, numbers, x0, self.calculus)
        jumps = Jumps(self.evaluator, numbers) if self.has_jumps else None
        margins = self._numeric("margins", numbers, x0) if self.has_a_domain else None
        return replace(found, jumps=jumps, margins=margins)

    def _numeric(self, part: str, numbers: Values, x0: Array) -> Any:
        from randem.equations.text.numeric import Numeric

        function = Numeric(self.evaluator, numbers, part, self.noise_shapes)
        if part == "margins":
            return function
        sizes = tuple(np.where(x0, np.abs(x0), 1.0))
        if part == "drift":
            return Coefficient(part, function, (len(x0),), sizes)
        return Coefficient(part, function, (len(x0), self.noises), sizes, noise=self._kind_of_noise)

    @property
    def _kind_of_noise(self) -> str:
        from randem.equations.text.parser import symbol

        def has(*names: str) -> bool:
            return any(each.has(*map(symbol, names)) for each in self.parsed.noise)

        if not has(*self.parsed.variables):
            return "additive" if has("t") else "constant"
        if self.noises == 1:
            return "scalar"
        is_elementwise = (
            self.has_arrays and not self.parsed.needs_arrays and not self.parsed.functions
        )
        return (
            "diagonal"
            if is_elementwise and len(self.parsed.variables) == len(self.parsed.noises) == 1
            else "general"
        )

    def in_ito_form(self, values: Values) -> SDE:
        return self.sde(values).in_calculus(ITO).with_its_diffusion()

    def require_bound(self, names: tuple[str, ...], why: str) -> None:
        unbound = [name for name in names if name not in self.bound]
        starts = dict.fromkeys(name.partition("[")[0] for name in unbound if name in self.variables)
        options = [f"--bind {name}0=VALUE" for name in starts]
        options += [f"--bind {name}=VALUE" for name in unbound if name not in self.variables]
        if options:
            raise UsageError(f"{why}. Pass {' '.join(options)}")

    def require_its_functions(self, why: str) -> None:
        if options := [f"--bind {name}=file.py:NAME" for name in self.drawn_objects]:
            raise UsageError(f"{why}. Pass {' '.join(options)}, or a number if it is a factor")

    def drawn(self, rng: np.random.Generator, count: int) -> list[Values]:
        """By Hypothesis, from the bound ranges or else the usual one, of either sign for a
        correlation. The coordinates of a large array are left out."""
        from hypothesis import strategies as st

        from randem import strategies

        def strategy(bound: float | Drawn) -> Any:
            if not isinstance(bound, Drawn):
                return st.just(bound)
            if bound.strategy is not None:
                return bound.strategy
            grid = np.linspace(bound.low, bound.high, _PARTS + 1)
            return st.sampled_from([float(f"{value:.12g}") for value in grid])

        names = self.parameters if len(self.variables) > MOST_TOGETHER else self.names
        each = {name: strategy(self.bound.get(name, USUAL)) for name in names}
        found = strategies.examples(st.fixed_dictionaries(each), rng, count)
        if not found:
            raise UsageError("a strategy of bind gives no value")
        drawn = [{name: as_number(name, values[name]) for name in names} for values in found]
        # Signs that were drawn could all be alike, and so hide a correlation that loses its sign.
        correlations = self.parsed.correlations if self.parsed else ()
        free = [name for name in correlations if name in self.parameters and name not in self.bound]
        for first, name in enumerate(free):
            for values in drawn[first % 2 :: 2]:
                values[name] = -values[name]
        return drawn

    def as_understood(self) -> dict[str, Any] | None:
        """For the head of a report: its statements, and what each of its names stands for."""
        if self.parsed is None:
            return None
        from randem.equations.text import printing

        def described(name: str) -> str:
            thing = self.objects[name]
            if not callable(thing):
                return f"{name} is an array {np.shape(thing)}"
            origin = (
                "a drawn"
                if name in self.drawn_objects
                else "its own"
                if name in self.own_objects
                else "the bound"
            )
            return f"{name} is {origin} function"

        shapes = zip(self.parsed.variables, self.shapes, strict=True)
        names = [f"{name} is an array {shape}" for name, shape in shapes if shape]
        names += map(described, self.objects)
        names.append(f"the parameters are {', '.join(self.parameters) or 'none'}")
        calculus = "Itô" if self.calculus == ITO else "Stratonovich"
        return {
            "statements": list(printing.statements(self.parsed)),
            "names": f"in {calculus}'s calculus; {'; '.join(names)}",
        }

    def remarks(self) -> list[str]:
        if not self.has_a_domain:
            return []
        from randem.equations.text import printing

        edges = [printing.boundary(self.parsed, *pair) for pair in self.parsed.domain]
        return [
            "Only steps well inside the domain were judged. "
            f"What happens at {' and at '.join(edges)} was not judged."
        ]
