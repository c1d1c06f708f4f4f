"""What is raised when users' code gives no usable answer."""

import re

# How NumPy, JAX, torch, plain Python and assertions say that an array has an unexpected shape.
_SHAPE_ERRORS = ("ValueError", "TypeError", "RuntimeError", "IndexError", "AssertionError")
_SHAPE_WORDS = re.compile("shape|dim|size|scalar|sequence|unpack|ambiguous|index|assert", re.I)


class Misbehaviour(Exception):
    """The user's solver or simulator gave no usable answer.

    `cause` completes the sentence "The solver ...", and `details` may hold a traceback. If the
    code raised an exception, `raised` is the name of its type.
    """

    def __init__(self, cause: str, details: str = "", raised: str | None = None) -> None:
        super().__init__(f"{cause}\n{details}".rstrip())
        self.cause = cause
        self.details = details
        self.raised = raised

    @property
    def may_be_refusal(self) -> bool:
        """Whether the code may have refused a value or a state outside its model's domain."""
        return bool(self.raised) or "NaN" in self.cause

    @property
    def may_be_of_shapes(self) -> bool:
        """Whether the error is of a type that an array of an unexpected shape raises."""
        return self.raised in _SHAPE_ERRORS

    @property
    def speaks_of_shapes(self) -> bool:
        """Whether both the type of the error and its text point to an unexpected shape."""
        return self.may_be_of_shapes and bool(_SHAPE_WORDS.search(self.cause))
