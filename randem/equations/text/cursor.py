"""The place that a parser has reached among the tokens of one side of a statement."""

from randem.arguments import UsageError
from randem.equations.text.tokens import END, Token, refusal, texts


class TokenCursor:
    """It moves from left to right, and never past the last token, which is of the kind END."""

    def __init__(self, side: list[Token], text: str) -> None:
        self._tokens = side
        self._position = 0
        self._text = text  # the whole equation, for refusals

    @property
    def next(self) -> Token:
        return self._tokens[self._position]

    @property
    def after_next(self) -> Token:
        return self._tokens[self._position + 1]

    @property
    def last_taken(self) -> Token:
        return self._tokens[self._position - 1]

    @property
    def remaining(self) -> list[Token]:
        return self._tokens[self._position :]

    def sees(self, *words: str) -> bool:
        """Whether the next tokens are these words, in this order."""
        return tuple(texts(self.remaining[: len(words)])) == words

    def take(self) -> Token:
        self._position += 1
        return self.last_taken

    def skip(self, count: int) -> None:
        self._position += count

    def take_if(self, *signs: str) -> Token | None:
        """Take the next token if it is one of `signs`."""
        if self.next.text in signs and self.next.kind != END:
            return self.take()
        return None

    def expect(self, sign: str) -> None:
        """Take the next token, which must be `sign`."""
        if not self.take_if(sign):
            raise self.refusal(self.next, f"{sign!r} is missing here.")

    def expect_end(self) -> None:
        if self.next.kind != END:
            raise self.refusal(self.next, "the statement should end here, with ; or a new line.")

    def refusal(self, token: Token, cause: str) -> UsageError:
        return refusal(self._text, token.place, cause)
