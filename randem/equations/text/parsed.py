"""An equation in text, once it has been understood. All its expressions are SymPy's."""

from typing import Any, NamedTuple

from randem.equations.text.elementary import MatrixProduct
from randem.equations.text.names import t

# By the names of two noises, their correlation. By one name twice, the correlation matrix of the
# entries of a noise that is an array.
Relations = dict[tuple[str, str], Any]


class JumpTerm(NamedTuple):
    """The jumps that one counter makes."""

    counter: str  # such as dN
    rate: Any  # the expected number of jumps in a unit of time
    moves: tuple[Any, ...]  # of each variable, in the state before the jump and the drawn sizes


class SizeLaw(NamedTuple):
    """The law from which the size of each jump is drawn."""

    kind: str  # "Normal", "Exponential" or "Uniform"
    parameters: tuple[Any, ...]


class Parsed(NamedTuple):
    """dX = drift dt + noise + jumps, for d variables and m noises."""

    variables: tuple[str, ...]
    parameters: tuple[str, ...]  # in the order in which the text has them
    drift: Any  # (d,)
    noise: tuple[Any, ...]  # of each variable: linear in the text's own, perhaps correlated, noises
    noises: tuple[str, ...]  # their names
    relations: Relations
    mixing: dict[Any, Any]  # each correlated noise, in independent ones of the same names
    diffusion: Any  # (d, m), for independent noises. It has a meaning only without arrays
    correlations: tuple[str, ...]  # the parameters that stand for a correlation
    functions: dict[str, list[Any]]  # the user's, each with its uses
    unclear: frozenset[str]  # names that the code decides: a function or a factor, r N or rN
    jumps: tuple[JumpTerm, ...]
    laws: dict[str, SizeLaw]  # by the name of the size
    domain: tuple[tuple[Any, Any], ...]  # in each pair, the first is to stay below the second
    values: dict[str, float]  # that statements such as D = 0.5 give to parameters
    is_stratonovich: bool  # the text has a circle before its noises

    @property
    def correlated(self) -> bool:
        return bool(self.relations)

    @property
    def needs_arrays(self) -> bool:
        """Whether it has an @ or a correlation matrix, which numbers alone cannot fill."""
        return self._has(MatrixProduct) or any(a == b for a, b in self.relations)

    @property
    def has_time(self) -> bool:
        """Whether the drift or the noise depends on t."""
        return self._has(t)

    def _has(self, part: Any) -> bool:
        return any(expression.has(part) for expression in (*self.drift, *self.noise))
