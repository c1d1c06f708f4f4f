"""The statements with a ~: a counter, dN ~ Poisson(rate dt), or a jump's size, Y ~ Normal(m, s)."""

from typing import Any

from randem.equations.text.abbreviations import SideReader
from randem.equations.text.changes import is_linear
from randem.equations.text.names import dt
from randem.equations.text.parsed import SizeLaw
from randem.equations.text.parser import Parser
from randem.equations.text.statements import Statement

_PARAMETER_COUNTS = {"Poisson": 1, "Normal": 2, "Exponential": 1, "Uniform": 2}
_HOW_TO_STATE_A_LAW = (
    "write NAME ~ Poisson(rate dt), Normal(mean, sd), Exponential(mean) or Uniform(low, high). "
    "N(a, b) may hold a variance."
)


def counters_among(statements: dict[str, Statement]) -> list[str]:
    return [name for name, statement in statements.items() if statement.right[0].text == "Poisson"]


def read_laws(
    statements: dict[str, Statement], reader: SideReader
) -> tuple[dict[str, Any], dict[str, SizeLaw]]:
    """The rate of each counter, and the law of each size."""
    rates = {}
    laws = {}
    for name, statement in statements.items():
        kind = statement.right[0]
        parameters = _parameters(statement, reader)
        if kind.text != "Poisson":
            laws[name] = SizeLaw(kind.text, parameters)
            continue
        [mean] = parameters
        if not is_linear(mean, {dt}) or mean == 0:
            raise reader.names.refusal(kind, f"write {name} ~ Poisson(rate dt).")
        rates[name] = mean.diff(dt)
    return rates, laws


def _parameters(statement: Statement, reader: SideReader) -> tuple[Any, ...]:
    """The expressions in the bracket of NAME ~ Kind(...)."""
    kind, *bracket = statement.right
    has_one_name = len(statement.left[:-1]) == 1
    if not has_one_name or kind.text not in _PARAMETER_COUNTS:
        raise reader.names.refusal(kind, _HOW_TO_STATE_A_LAW)
    parser = Parser(bracket, reader.names)
    arguments = parser.arguments_of(kind, _PARAMETER_COUNTS[kind.text])
    parameters = tuple(reader.written_out(argument) for argument in arguments)
    parser.cursor.expect_end()
    return parameters
