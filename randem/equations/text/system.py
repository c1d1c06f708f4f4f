"""From the statements of a text to its equation: each variable's drift, noise and jumps."""

from functools import lru_cache
from typing import Any, NamedTuple

import sympy
from sympy.core.function import AppliedUndef

from randem.arguments import UsageError
from randem.equations.text import statements
from randem.equations.text.elementary import FUNCTIONS, MatrixProduct, Root
from randem.equations.text.parser import CIRCLE, Names, Parser, dt, symbol
from randem.equations.text.statements import HOW, Statement
from randem.equations.text.tokens import Source, Token, refusal

MOST_VARIABLES = 16  # in a text, and also the limit on its noises
_MOST_OPERATIONS = 2048  # once abbreviations are written out, or noises are mixed
LAWS = {"Normal": 2, "Exponential": 1, "Uniform": 2}  # with their numbers of parameters
_EACH_TERM = (
    "each term needs one dt, one noise that starts with dW or dB, or one dN ~ Poisson(rate dt)."
)


class JumpTerm(NamedTuple):
    counter: str
    rate: Any
    moves: tuple[Any, ...]  # of each variable, in the state before the jump and the drawn sizes


class SizeLaw(NamedTuple):
    kind: str  # one of LAWS
    parameters: tuple[Any, ...]


class Parsed(NamedTuple):
    variables: tuple[str, ...]
    parameters: tuple[str, ...]
    drift: Any  # (d,)
    noise: tuple[Any, ...]  # of each variable: linear in the text's own noises
    noises: tuple[str, ...]
    relations: dict[tuple[str, str], Any]  # the correlation of two noises, or within an array
    mixing: dict[Any, Any]  # each of those noises, in independent ones of the same names
    diffusion: Any  # (d, m), for independent noises. It has a meaning only without arrays
    correlations: tuple[str, ...]  # the parameters that stand for one
    functions: dict[str, list[Any]]  # the user's, each with its uses
    unclear: frozenset[str]  # names that the code decides: a function or a factor, r N or rN
    jumps: tuple[JumpTerm, ...]
    laws: dict[str, SizeLaw]
    domain: tuple[tuple[Any, Any], ...]  # in each pair, the first is to stay below the second
    values: dict[str, float]  # that statements such as D = 0.5 give to parameters
    is_stratonovich: bool  # by a circle

    @property
    def correlated(self) -> bool:
        return bool(self.relations)

    @property
    def needs_arrays(self) -> bool:
        has_a_product = any(each.has(MatrixProduct) for each in (*self.drift, *self.noise))
        return has_a_product or any(a == b for a, b in self.relations)

    @property
    def has_time(self) -> bool:
        return any(each.has(symbol("t")) for each in (*self.drift, *self.noise))


@lru_cache(maxsize=16)
def parse(source: Source | str) -> Parsed:
    """Raises UsageError, with the place marked."""
    return _System(Source(source, is_asked=False) if isinstance(source, str) else source).parsed()


def _as_elementwise(term: Any) -> Any:
    """It is linear in the same things."""
    return term.replace(MatrixProduct, lambda a, b: a * b)


class _System:
    def __init__(self, source: Source) -> None:
        self.text, self.statements = source.text, statements.of(source.text)
        found = self.statements
        self.variables = list(found.changes)
        for name, statement in (
            *found.changes.items(),
            *found.abbreviations.items(),
            *found.laws.items(),
        ):
            is_twice = (
                sum(name in each for each in (found.changes, found.abbreviations, found.laws)) > 1
            )
            if name in FUNCTIONS or name in ("t", "dt") or is_twice:
                raise self._refusal(statement.first, f"{name} is defined already.")
        if len(self.variables) > MOST_VARIABLES:
            raise UsageError(f"the equation has over {MOST_VARIABLES} variables or noises")
        counters = [name for name, law in found.laws.items() if law.right[0].text == "Poisson"]
        abbreviations = {name: len(each.left) > 2 for name, each in found.abbreviations.items()}
        self.names = Names(source, self.variables, counters, abbreviations, list(found.laws))
        self.values: dict[str, float] = {}
        self._written_out: dict[str, Any] = {}

    def _refusal(self, token: Token, cause: str) -> UsageError:
        return refusal(self.text, token.place, cause)

    def _terms(self, side: list[Token], within: tuple[str, ...] = ()) -> list[tuple[Token, Any]]:
        parser = Parser(side, self.names)
        terms = parser.terms()
        parser.end()
        return [(first, self._unabbreviated(term, within)) for first, term in terms]

    def _sum(self, side: list[Token], within: tuple[str, ...] = ()) -> Any:
        return sympy.Add(*(term for _, term in self._terms(side, within)))

    def _unabbreviated(self, term: Any, within: tuple[str, ...] = ()) -> Any:
        """`within` are the abbreviations whose definitions led here."""
        used = {each.name for each in term.free_symbols | term.atoms(AppliedUndef)}
        for name in sorted(used & self.statements.abbreviations.keys()):
            statement = self.statements.abbreviations[name]
            meaning = self._meaning(name, within)
            try:
                is_a_function = self.names.abbreviations[name]
                term = (
                    term.replace(sympy.Function(name), meaning)
                    if is_a_function
                    else term.xreplace({symbol(name): meaning})
                )
            except TypeError:
                raise self._refusal(
                    statement.first, f"{name} is used with other arguments."
                ) from None
            if term.has(sympy.zoo, sympy.nan, sympy.I) or sympy.count_ops(term) > _MOST_OPERATIONS:
                raise self._refusal(
                    statement.first, "written out, this is too long or no real number."
                )
        return term

    def _meaning(self, name: str, within: tuple[str, ...]) -> Any:
        statement = self.statements.abbreviations[name]
        if name in within:
            raise self._refusal(statement.first, f"{name} is defined by itself.")
        if name not in self._written_out:
            meaning = self._sum(statement.right, (*within, name))
            if self.names.abbreviations[name]:
                arguments = Parser(statement.left[1:], self.names).arguments()
                if not all(each.is_Symbol for each in arguments) or len({*arguments}) < len(
                    arguments
                ):
                    raise self._refusal(statement.first, HOW)
                meaning = sympy.Lambda(tuple(arguments), meaning)
            elif meaning.is_number:  # the code may take it, so it stays a parameter
                self.values[name], meaning = float(meaning), symbol(name)
            self._written_out[name] = meaning
        return self._written_out[name]

    @property
    def _differentials(self) -> set[Any]:
        return set(map(symbol, ("dt", *self.names.noises, *self.names.counters)))

    def _is_linear(self, term: Any, differentials: set[Any]) -> bool:
        """In the differentials, and with no part that is free of them."""
        term = _as_elementwise(term)
        present = term.free_symbols & differentials
        slopes = (term.diff(each).free_symbols for each in present)
        free = term.xreplace(dict.fromkeys(present, sympy.S.Zero))
        return all(slope.isdisjoint(present) for slope in slopes) and free == 0

    def _move(self, variable: str, statement: Statement) -> Any:
        """dX, from m dX = ..., dX / X = ... or Langevin's m dX/dt = ..."""
        change = symbol(f"d{variable}")
        changes = {symbol(f"d{each}") for each in self.variables}
        left = self._sum(statement.left)
        terms = self._terms(statement.right)
        factor = left.diff(change)
        is_langevin = factor.has(dt)
        weight = sympy.expand_mul(factor * dt) if is_langevin else factor
        rest = left.xreplace({change: sympy.S.Zero})
        if (
            weight == 0
            or weight.free_symbols & (changes | self._differentials)
            or left.has(MatrixProduct)
        ):
            raise self._refusal(statement.first, HOW)
        moves = []
        for first, term in [*terms, (statement.first, -rest)] if rest != 0 else terms:
            term = (
                sympy.expand_mul(term * dt)
                if is_langevin and term.has(dt)
                else term * (dt if is_langevin else 1)
            )
            if not self._is_linear(term, self._differentials) or term.free_symbols & changes:
                raise self._refusal(first, _EACH_TERM)
            moves.append(term)
        return sympy.Add(*moves) / weight

    def _relations(self) -> dict[tuple[str, str], Any]:
        found = {}
        for statement in self.statements.correlations:
            a, b = (token.text for token in statement.left[:2])
            self.names.noises = {**{t.text: t for t in statement.left[:2]}, **self.names.noises}
            right = self._sum(statement.right)
            others = map(symbol, (*self.names.noises, *self.variables))
            if not self._is_linear(right, {dt}) or not right.free_symbols.isdisjoint(others):
                raise self._refusal(statement.first, HOW)
            if (a, right) != (b, dt):  # dW dW = dt only recalls Itô's rule
                found[a, b] = right.diff(dt)
        return found

    def _laws(self) -> tuple[dict[str, Any], dict[str, SizeLaw]]:
        """The rate of each counter, and the law of each size."""
        rates, laws = {}, {}
        for name, statement in self.statements.laws.items():
            kind = statement.right[0]
            if len(statement.left) != 2 or kind.text not in ("Poisson", *LAWS):
                known = (
                    "Poisson(rate dt), Normal(mean, sd), Exponential(mean) or Uniform(low, high)"
                )
                raise self._refusal(kind, f"write NAME ~ {known}. N(a, b) may hold a variance.")
            parser = Parser(statement.right[1:], self.names)
            given = tuple(map(self._unabbreviated, parser.arguments(LAWS.get(kind.text, 1))))
            parser.end()
            if kind.text != "Poisson":
                laws[name] = SizeLaw(kind.text, given)
            elif self._is_linear(given[0], {dt}) and given[0] != 0:
                rates[name] = given[0].diff(dt)
            else:
                raise self._refusal(kind, f"write {name} ~ Poisson(rate dt).")
        return rates, laws

    def _domain(self) -> list[tuple[Any, Any]]:
        pairs: list[tuple[Any, Any]] = []
        for side in self.statements.domains:
            parser, count = Parser(side, self.names), len(pairs)
            before = self._unabbreviated(parser.sum())
            while sign := parser.takes("<", ">", "and"):
                after = self._unabbreviated(parser.sum())
                if sign.text != "and":
                    pairs.append((before, after) if sign.text == "<" else (after, before))
                before = after
            parser.end()
            own = [a - b for a, b in pairs[count:]]
            if not own or not all(each.has(*map(symbol, self.variables)) for each in own):
                raise self._refusal(side[0], "write a domain with a variable, as in: while X < L.")
        return pairs

    def _calculus(self, noise: list[Any]) -> bool:
        """Whether it is Stratonovich's. Where g does not depend on the state, both agree."""
        if not any(each.has(CIRCLE) for each in noise):
            return False
        plain = (each.xreplace({CIRCLE: sympy.S.Zero}) for each in noise)
        if any(each.has(*map(symbol, self.variables)) for each in plain):
            raise UsageError(
                "the equation has noises with a circle and without. Keep to one calculus"
            )
        return True

    def parsed(self) -> Parsed:
        moves = [self._move(*each) for each in self.statements.changes.items()]
        relations, (rates, laws), domain = self._relations(), self._laws(), self._domain()
        noises = sorted(self.names.noises, key=lambda name: (len(name), name))
        if len(noises) > MOST_VARIABLES:
            raise UsageError(f"the equation has over {MOST_VARIABLES} variables or noises")
        for name in (*noises, *rates, *laws):
            if not any(move.has(symbol(name)) for move in moves):
                token = self.names.noises.get(name) or self.statements.laws[name].first
                raise self._refusal(token, f"{name} moves no variable.")
        if not (noises or rates):
            raise UsageError(
                "the equation has no noise. Add a term in dW, or in xi(t) beside dX/dt"
            )

        def part(move: Any, kept: dict[str, Any]) -> Any:
            zeros = dict.fromkeys(self._differentials, sympy.S.Zero)
            return move.xreplace(zeros | {symbol(k): sympy.sympify(v) for k, v in kept.items()})

        noise = [part(move, {name: symbol(name) for name in noises}) for move in moves]
        is_stratonovich = self._calculus(noise)
        noise = [each.xreplace({CIRCLE: sympy.S.One}) for each in noise]
        f = sympy.Matrix([part(move, {"dt": 1}) for move in moves])
        jumps = [
            JumpTerm(n, rate, tuple(part(move, {n: 1}) for move in moves))
            for n, rate in rates.items()
        ]
        others = [
            *rates.values(),
            *(p for law in laws.values() for p in law.parameters),
            *(a - b for a, b in domain),
        ]
        for expression in (*f, *noise, *others):
            strays = expression.free_symbols & {CIRCLE, *map(symbol, laws)}
            if strays or (expression in others and expression.free_symbols & self._differentials):
                raise UsageError(
                    "the equation has a circle that is not at a dW, "
                    "or a jump's size that is not at its dN"
                )
        mixing = _mixing(noises, relations)
        mixed = [
            _as_elementwise(each).xreplace(mixing if all(a != b for a, b in relations) else {})
            for each in noise
        ]
        g = sympy.Matrix([[each.diff(symbol(name)) for name in noises] or [0] for each in mixed])
        everything = sympy.Tuple(
            *f, *noise, *others, *relations.values(), *(m for j in jumps for m in j.moves)
        )
        used = {each.name for each in everything.free_symbols} - {
            "t",
            *self.variables,
            *noises,
            *laws,
        }
        parameters = tuple(name for name in self.names.met if name in used)
        functions: dict[str, list[Any]] = {}
        for use in sorted(everything.atoms(AppliedUndef), key=str):
            functions.setdefault(use.name, []).append(use)
        for name in functions.keys() - self.names.source.functions:
            if f"d{name}" in (*noises, *rates) and self.names.source.is_asked:
                cause = (
                    f"{name} may stand only as d{name}. For its path, add dY = d{name}, and use Y."
                )
                raise self._refusal(self.names.met[name], cause)
        if twice := functions.keys() & {*parameters}:
            source = self.names.source
            if twice <= source.numbers or not twice.isdisjoint(source.functions):
                raise self._refusal(
                    self.names.met[min(twice)], f"{min(twice)} is both a function and a number."
                )
            return _System(source._replace(numbers=source.numbers | twice)).parsed()
        return Parsed(
            tuple(self.variables),
            parameters,
            f,
            tuple(noise),
            tuple(noises),
            relations,
            mixing,
            g,
            correlations=tuple(p for p in parameters if _is_a_correlation(symbol(p), g, relations)),
            functions=functions,
            unclear=frozenset(self.names.unclear),
            jumps=tuple(jumps),
            laws=laws,
            domain=tuple(domain),
            values=self.values,
            is_stratonovich=is_stratonovich,
        )


def _is_a_correlation(rho: Any, g: Any, relations: dict[tuple[str, str], Any]) -> bool:
    """As in dW1 dW2 = rho dt, or in a noise that is mixed with the root of 1 - rho^2."""
    return rho in relations.values() or g.has(sympy.sqrt(1 - rho**2))


def _mixing(noises: list[str], relations: dict[tuple[str, str], Any]) -> dict[Any, Any]:
    symbols = list(map(symbol, noises))
    within = {symbol(a): Root(matrix, symbol(a)) for (a, b), matrix in relations.items() if a == b}
    between = {pair: rho for pair, rho in relations.items() if pair[0] != pair[1]}
    if not between:
        return within
    if within:
        raise UsageError(
            "the equation may correlate the entries of a noise, or two noises, but not both"
        )
    between |= {(b, a): rho for (a, b), rho in between.items()}
    root = _cholesky([[between.get((a, b), int(a == b)) for a in noises] for b in noises])
    return dict(zip(symbols, root * sympy.Matrix(symbols), strict=True))


def _cholesky(R: list[list[Any]]) -> Any:
    """Of a correlation matrix. SymPy's own simplifies each entry, which can take minutes."""
    L = sympy.zeros(len(R))
    for i in range(len(R)):
        for j in range(i + 1):
            rest = R[i][j] - L[i, :j].dot(L[j, :j])
            L[i, j] = sympy.sqrt(rest) if i == j else rest / L[j, j]
        if L.has(sympy.I, sympy.zoo, sympy.nan):
            raise UsageError("no noises can have the equation's correlations")
        if sympy.count_ops(L) > _MOST_OPERATIONS:
            raise UsageError("the equation correlates too many noises")
    return L
