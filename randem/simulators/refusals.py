"""Tells a simulator's refusal of some values from a fault.

A simulator may reject values that lie outside its model, by raising or by returning NaN. Where
randem chose those values, that is no fault. Any other unusable answer, such as a wrong shape, is.
"""

from typing import Self

from randem.calling.misbehaviour import Misbehaviour


class MayRefuse:
    """A block that ends quietly if the simulator refuses. Any other Misbehaviour is raised.

    >>> with MayRefuse() as attempt:
    ...     raise Misbehaviour("returned NaN.")
    >>> attempt.refusal.cause
    'returned NaN.'
    """

    refusal: Misbehaviour | None = None  # what ended the block, if it was ended

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, Misbehaviour) and error.may_be_refusal:
            self.refusal = error
            return True
        return False
