"""`python -m regression.stopwatch FILE WORDS` is `randem WORDS`, and notes in FILE when each call
of the candidate began and ended. It imports nothing earlier than the command does."""

import json
import sys
import time
from pathlib import Path

from randem import cli
from randem.cli import checking, parts

calls = []


def finish(*arguments):
    from randem.candidates.isolated import IsolatedCandidate

    call = IsolatedCandidate._call

    def timed(candidate, problem):
        began = time.time()
        try:
            return call(candidate, problem)
        finally:
            calls.append((began, time.time()))

    IsolatedCandidate._call = timed
    parts.finish(*arguments)


if __name__ == "__main__":
    file, checking.finish = Path(sys.argv.pop(1)), finish
    try:
        cli.main()
    finally:
        file.write_text(json.dumps(calls))
