"""Where a job says how far it is. Nothing listens, unless the command line does."""

from collections.abc import Callable, Collection, Iterator

listeners: list[Callable[[str, float], None]] = []


def tell(words: str, done: float = 0.0) -> None:
    """Say what the job is doing. `done` is the finished share of this part, and 0 begins one."""
    for listener in listeners:
        listener(words, done)


def through(doing: str, steps: Collection[str]) -> Iterator[str]:
    """The steps of one part of a job, each told as it begins."""
    for count, step in enumerate(steps):
        tell(f"{doing} [{count + 1}/{len(steps)}] {step}", count / len(steps))
        yield step
