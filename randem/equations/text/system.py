"""From the statements of a text to its equation: each variable's drift, noise and jumps.

Each variable's change is linear in the differentials dt, dW and dN. So to set dt to 1 and the
others to 0 leaves its drift, and likewise for the jump of each counter.
"""

from functools import lru_cache
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from randem.arguments import UsageError
from randem.equations.text import correlations
from randem.equations.text.abbreviations import SideReader
from randem.equations.text.changes import read_change
from randem.equations.text.domains import read_domain
from randem.equations.text.elementary import FUNCTIONS, as_elementwise
from randem.equations.text.jumps import counters_among, read_laws
from randem.equations.text.names import CIRCLE, Names, dt, symbol
from randem.equations.text.parsed import JumpTerm, Parsed, Relations
from randem.equations.text.statements import Statements, statements_of
from randem.equations.text.tokens import Source

# The limit on a text's variables, d, and also on its noises, m. SymPy works out up to d^3 m second
# derivatives of the diffusion, so a larger system is stated with arrays.
_MOST_VARIABLES = 16


@lru_cache(maxsize=16)
def parse(source: Source | str) -> Parsed:
    """The equation that a text states. Raises UsageError, with the place marked where it can.

    A plain string is a text about whose names the user's code has not been asked yet.
    """
    if isinstance(source, str):
        source = Source(source, is_asked=False)
    statements = statements_of(source.text)
    names = _names(source, statements)
    parsed = _equation(statements, names)
    _require_no_paths_of_noises(parsed, names)

    # In -a(X) dt + a dW, the second a shows that the first is a factor and no function.
    used_both_ways = parsed.functions.keys() & set(parsed.parameters)
    if not used_both_ways:
        return parsed
    if used_both_ways <= source.numbers or used_both_ways & source.functions:
        name = min(used_both_ways)
        raise names.refusal(names.met[name], f"{name} is both a function and a number.")
    return parse(source._replace(numbers=source.numbers | used_both_ways))


def _names(source: Source, statements: Statements) -> Names:
    """The names that the statements define. None may be defined twice."""
    names = Names(
        source,
        variables=list(statements.changes),
        counters=counters_among(statements.laws),
        abbreviations={
            name: len(statement.left[:-1]) > 1
            for name, statement in statements.abbreviations.items()
        },
        random=list(statements.laws),
    )
    kinds = (statements.changes, statements.abbreviations, statements.laws)
    for definitions in kinds:
        for name, statement in definitions.items():
            is_defined_twice = sum(name in kind for kind in kinds) > 1
            if name in FUNCTIONS or name in ("t", "dt") or is_defined_twice:
                raise names.refusal(statement.first, f"{name} is defined already.")
    _require_few(names.variables)
    return names


def _equation(statements: Statements, names: Names) -> Parsed:
    # Read each statement.
    reader = SideReader(statements.abbreviations, names)
    changes = [
        read_change(variable, statement, reader)
        for variable, statement in statements.changes.items()
    ]
    relations = correlations.read_relations(statements.correlations, reader)
    rates, laws = read_laws(statements.laws, reader)
    domain = read_domain(statements.domains, reader)
    noises = sorted(names.noises, key=lambda name: (len(name), name))  # dW9 before dW10
    _require_few(noises)
    _require_each_to_move([*noises, *rates, *laws], changes, statements, names)
    if not (noises or rates):
        raise UsageError("the equation has no noise. Add a term in dW, or in xi(t) beside dX/dt")

    # Take the changes apart.
    noise = _parts(changes, names, {symbol(name): symbol(name) for name in noises})
    is_stratonovich = _is_stratonovich(noise, names)
    noise = [part.xreplace({CIRCLE: sympy.S.One}) for part in noise]
    drift = _parts(changes, names, {dt: sympy.S.One})
    jumps = [
        JumpTerm(counter, rate, tuple(_parts(changes, names, {symbol(counter): sympy.S.One})))
        for counter, rate in rates.items()
    ]
    conditions = list(rates.values())
    conditions += [parameter for law in laws.values() for parameter in law.parameters]
    conditions += [smaller - larger for smaller, larger in domain]
    _require_nothing_astray([*drift, *noise], conditions, list(laws), names)
    mixing = correlations.in_independent_noises(noises, relations)
    diffusion = _diffusion(noise, noises, relations, mixing)

    # Collect the names that are left for the user to fill.
    jump_moves = [move for jump in jumps for move in jump.moves]
    everything = sympy.Tuple(*drift, *noise, *conditions, *relations.values(), *jump_moves)
    free = {free_symbol.name for free_symbol in everything.free_symbols}
    free -= {"t", *names.variables, *noises, *laws}
    parameters = tuple(name for name in names.met if name in free)
    return Parsed(
        variables=tuple(names.variables),
        parameters=parameters,
        drift=sympy.Matrix(drift),
        noise=tuple(noise),
        noises=tuple(noises),
        relations=relations,
        mixing=mixing,
        diffusion=diffusion,
        correlations=tuple(
            name for name in parameters if correlations.is_a_correlation(name, diffusion, relations)
        ),
        functions=_uses_of_functions(everything),
        unclear=frozenset(names.unclear),
        jumps=tuple(jumps),
        laws=laws,
        domain=tuple(domain),
        values=reader.values,
        is_stratonovich=is_stratonovich,
    )


def _parts(changes: list[Any], names: Names, kept: dict[Any, Any]) -> list[Any]:
    """Each change, with the differentials in `kept` set to their values, and the others to 0."""
    values = dict.fromkeys(names.differentials, sympy.S.Zero) | kept
    return [change.xreplace(values) for change in changes]


def _is_stratonovich(noise: list[Any], names: Names) -> bool:
    """Whether the noise is written with Stratonovich's ∘. Raises UsageError if only part of it is.

    A term that is free of the state needs no ∘, since the two calculi agree on it.
    """
    if not any(part.has(CIRCLE) for part in noise):
        return False
    without_circle = [part.xreplace({CIRCLE: sympy.S.Zero}) for part in noise]
    if any(map(names.has_a_variable, without_circle)):
        raise UsageError("the equation has noises with a circle and without. Keep to one calculus")
    return True


def _diffusion(
    noise: list[Any], noises: list[str], relations: Relations, mixing: dict[Any, Any]
) -> Any:
    """The matrix g, (d, m), for independent noises. With jumps alone it is one column of zeros."""
    if not noises:
        return sympy.zeros(len(noise), 1)
    has_a_correlation_matrix = any(a == b for a, b in relations)  # left to numeric.py
    rows = []
    for part in map(as_elementwise, noise):
        if not has_a_correlation_matrix:
            part = part.xreplace(mixing)
        rows.append([part.diff(symbol(name)) for name in noises])
    return sympy.Matrix(rows)


def _uses_of_functions(expression: Any) -> dict[str, list[Any]]:
    """By the name of each function of the user's, its uses, such as f(X) and f(2 X)."""
    uses: dict[str, list[Any]] = {}
    for use in sorted(expression.atoms(AppliedUndef), key=str):
        uses.setdefault(use.name, []).append(use)
    return uses


def _require_few(variables_or_noises: list[str]) -> None:
    if len(variables_or_noises) > _MOST_VARIABLES:
        raise UsageError(f"the equation has over {_MOST_VARIABLES} variables or noises")


def _require_each_to_move(
    random: list[str], changes: list[Any], statements: Statements, names: Names
) -> None:
    """Refuse a noise, a counter or a size that stands in no variable's change."""
    for name in random:
        if not any(change.has(symbol(name)) for change in changes):
            token = names.noises.get(name) or statements.laws[name].first
            raise names.refusal(token, f"{name} moves no variable.")


def _require_nothing_astray(
    coefficients: list[Any], conditions: list[Any], sizes: list[str], names: Names
) -> None:
    """Refuse a circle or a jump's size that is left over, and a differential in a condition.

    The conditions are the rates of counters, the parameters of laws and the bounds of the domain.
    """
    only_at_a_differential = {CIRCLE, *map(symbol, sizes)}
    in_coefficients = sympy.Tuple(*coefficients).free_symbols
    in_conditions = sympy.Tuple(*conditions).free_symbols
    is_left_over = (in_coefficients | in_conditions) & only_at_a_differential
    if is_left_over or in_conditions & names.differentials:
        raise UsageError(
            "the equation has a circle that is not at a dW, or a jump's size that is not at its dN"
        )


def _require_no_paths_of_noises(parsed: Parsed, names: Names) -> None:
    """Refuse W_t or W(t) beside dW, which would be taken for a function that is yet to be given."""
    if not names.source.is_asked:
        return
    for name in parsed.functions:
        is_a_path = f"d{name}" in (*parsed.noises, *names.counters)
        if is_a_path and name not in names.source.functions:
            cause = f"{name} may stand only as d{name}. For its path, add dY = d{name}, and use Y."
            raise names.refusal(names.met[name], cause)
