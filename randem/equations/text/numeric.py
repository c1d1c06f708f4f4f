"""Evaluates an equation that has arrays or the user's functions, for many states at once.

It walks SymPy's tree with NumPy. Each value has the shape that it would have for one state, and
then one more axis that runs over the states, of length 1 if they all share the value. So products
broadcast as they would for one state.
"""

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any

import numpy as np
from sympy.core.function import AppliedUndef

from randem.arrays import Array
from randem.equations.text.elementary import Elementary, MatrixProduct, Root
from randem.equations.text.names import symbol
from randem.equations.text.parsed import Parsed
from randem.equations.text.system import parse
from randem.equations.text.tokens import Source
from randem.equations.text.user_function import UsersFunction

Shape = tuple[int, ...]
# By each symbol or expression, its values at some states. By a function's name, that function.
Known = dict[Any, Any]

# The subscripts of a @ b, by the numbers of axes of a and b. The axis r runs over the states.
_PRODUCTS = {
    (1, 1): "jr,jr->r",
    (1, 2): "jr,jkr->kr",
    (2, 1): "ijr,jr->ir",
    (2, 2): "ijr,jkr->ikr",
}


@dataclass(frozen=True)
class Evaluator:
    """Gives the values of an equation's expressions. `at` sets the states, and `value` asks."""

    source: Source
    objects: Mapping[str, Any] = field(repr=False)  # the arrays and the functions, by name
    shapes: tuple[Shape, ...]  # of each variable

    @property
    def parsed(self) -> Parsed:
        return parse(self.source)

    def __getstate__(self) -> dict[str, Any]:
        """The cached properties are left out, and are worked out again in another process."""
        return {"source": self.source, "objects": self.objects, "shapes": self.shapes}

    @cached_property
    def _known_objects(self) -> Known:
        known: Known = {}
        for name, array_or_function in self.objects.items():
            if callable(array_or_function):
                known[name] = UsersFunction(name, array_or_function)
            else:
                known[symbol(name)] = np.asarray(array_or_function, float)[..., None]
        return known

    @cached_property
    def _variables(self) -> list[Any]:
        return [symbol(name) for name in self.parsed.variables]

    @cached_property
    def _independent_noise(self) -> list[Any]:
        """The noise of each variable, in terms of independent noises."""
        return [noise.xreplace(self.parsed.mixing) for noise in self.parsed.noise]

    @cached_property
    def noise_coefficients(self) -> list[Any]:
        """The largest parts of the variables' noise that hold no dW."""
        noises = [symbol(name) for name in self.parsed.noises]

        def free_parts(expression: Any) -> list[Any]:
            if not expression.has(*noises):
                return [expression]
            return [part for argument in expression.args for part in free_parts(argument)]

        return [part for noise in self._independent_noise for part in free_parts(noise)]

    def at(self, t: Any, x: Array, values: Mapping[str, float]) -> Known:
        """All that is known at the states x (rows, d), with these `values` of the parameters."""
        known = dict(self._known_objects)
        for name, number in values.items():
            known[symbol(name)] = np.full(1, number)
        known[symbol("t")] = np.asarray(t, float).reshape(-1)
        return known | _unpacked(self.parsed.variables, self.shapes, np.asarray(x, float))

    def value(self, expression: Any, known: Known) -> Array:
        """The values of an expression. They are added to `known`, with those of its parts."""
        if expression not in known:
            known[expression] = self._worked_out(expression, known)
        return known[expression]

    def _worked_out(self, expression: Any, known: Known) -> Array:
        if expression.is_Atom:
            return np.full(1, float(expression))
        operands = [self.value(argument, known) for argument in expression.args]
        if isinstance(expression, AppliedUndef):
            are_times = [not argument.has(*self._variables) for argument in expression.args]
            return known[expression.name](operands, are_times)
        if isinstance(expression, Elementary):
            return getattr(np, expression.on_arrays)(*operands)
        if isinstance(expression, MatrixProduct):
            return _matrix_product(*operands)
        if isinstance(expression, Root):
            return _correlated(*operands)
        if expression.is_Pow:
            base, exponent = operands
            if expression.exp.is_Number:  # NumPy has short cuts for the likes of 2.0 and 0.5
                return base ** float(expression.exp)
            return base**exponent
        operation = operator.add if expression.is_Add else operator.mul
        return reduce(operation, sorted(operands, key=np.size))  # the small ones first, for speed

    def of_each_variable(self, expressions: Any, known: Known, rows: int) -> Array:
        """The values of one expression for each variable, as a new array (rows, d)."""
        blocks = []
        for expression, shape in zip(expressions, self.shapes, strict=True):
            values = np.broadcast_to(self.value(expression, known), (*shape, rows))
            blocks.append(values.reshape(-1, rows))
        if len(blocks) == 1:
            return (1 * blocks[0]).T  # a copy that keeps the order of the values in memory
        return np.concatenate(blocks).T

    def noise_shapes(self, known: Known) -> tuple[Shape, ...]:
        """The shape of each noise."""
        return tuple(self._noise_shape(symbol(name), known) for name in self.parsed.noises)

    def _noise_shape(self, noise: Any, known: Known) -> Shape:
        """The shape of the first variable that it moves, or the one that an @ there needs."""
        first = next(i for i, terms in enumerate(self.parsed.noise) if terms.has(noise))
        shape = self.shapes[first]
        products = [
            product
            for product in self.parsed.noise[first].atoms(MatrixProduct)
            if product.has(noise)
        ]
        if not products:
            return shape
        left, right = min(products, key=str).args
        if right.has(noise):  # B @ dW has an entry for each column of B
            return (self.value(left, known).shape[-2], *shape[1:])
        return (*shape[:-1], self.value(right, known).shape[0])

    def noise(self, known: Known, shapes: tuple[Shape, ...], draws: Array, rows: int) -> Array:
        """g times the independent `draws` (rows or 1, m), as (rows, d)."""
        known = known | _unpacked(self.parsed.noises, shapes, draws)
        return self.of_each_variable(self._independent_noise, known, rows)


def _unpacked(names: tuple[str, ...], shapes: tuple[Shape, ...], flat: Array) -> Known:
    """By the symbol of each name, its columns of `flat` (rows, all entries), as (*shape, rows)."""
    values = {}
    start = 0
    for name, shape in zip(names, shapes, strict=True):
        end = start + math.prod(shape)
        values[symbol(name)] = flat[:, start:end].T.reshape(*shape, -1)
        start = end
    return values


def _matrix_product(a: Array, b: Array) -> Array:
    """a @ b at each state."""
    axes = (a.ndim - 1, b.ndim - 1)
    if axes not in _PRODUCTS or a.shape[-2] != b.shape[0]:
        raise ValueError(f"@ cannot join the shapes {a.shape[:-1]} and {b.shape[:-1]}")
    if a.shape[-1] == 1:  # all states share a, so one large product serves them
        product = a[..., 0] @ b.reshape(len(b), -1)
        return product.reshape(*a.shape[:-2], *b.shape[1:])
    return np.einsum(_PRODUCTS[axes], a, b)


def _correlated(matrix: Array, noise: Array) -> Array:
    """The independent `noise`, with the correlation `matrix` along its last axis of entries."""
    entries = noise.shape[-2:-1]
    if matrix.shape[:-1] != (*entries, *entries):
        raise ValueError(
            f"a noise of the shape {noise.shape[:-1]} needs a square matrix of its size"
        )
    if matrix.shape[-1] == 1:  # all states share it
        return np.linalg.cholesky(matrix[..., 0]) @ noise
    roots = np.linalg.cholesky(np.moveaxis(matrix, -1, 0))
    return np.einsum("rij,...jr->...ir", roots, noise)


@dataclass(frozen=True)
class Numeric:
    """A part of the equation, as a function of t and x (rows, d).

    Unlike a `Formula` it has no exact derivatives, so a `Coefficient` takes its differences.
    """

    evaluator: Evaluator
    values: Mapping[str, float]  # of the parameters that are numbers
    part: str  # "drift", "diffusion", or "margins" to the boundaries of the domain
    noise_shapes: tuple[Shape, ...] = ()

    def __call__(self, t: Any, x: Array) -> Array:
        known = self.evaluator.at(t, x, self.values)
        if self.part == "drift":
            return self.evaluator.of_each_variable(self.evaluator.parsed.drift, known, len(x))
        if self.part == "margins":
            return self._margins(known, len(x))
        return self._diffusion(known, len(x))

    def _margins(self, known: Known, rows: int) -> Array:
        """By how much each inequality of the domain holds, (rows, inequalities)."""
        margins = []
        for smaller, larger in self.evaluator.parsed.domain:
            margin = self.evaluator.value(larger - smaller, known)
            margins.append(np.broadcast_to(margin, rows))
        return np.column_stack(margins)

    def _diffusion(self, known: Known, rows: int) -> Array:
        """g, (rows, d, m). Its column j is the noise when dW is the unit vector j."""
        evaluator = self.evaluator
        for coefficient in evaluator.noise_coefficients:  # once, and not for each column
            evaluator.value(coefficient, known)
        noises = sum(math.prod(shape) for shape in self.noise_shapes)
        units = np.eye(max(1, noises))  # with jumps alone, g is one column of zeros
        columns = [evaluator.noise(known, self.noise_shapes, unit[None], rows).T for unit in units]
        return np.stack(columns, axis=1).transpose(2, 0, 1)
