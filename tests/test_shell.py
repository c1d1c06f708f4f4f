"""Commands to paste, and paths, on Windows too."""

import ntpath
import os

import pytest

from randem import shell
from randem.report import commands
from randem.runner import Target


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\models\gbm.py:prices", r"C:\models\gbm.py:prices"),
        ("dS = mu S dt + S^2 dW; dv = dW", '"dS = mu S dt + S^2 dW; dv = dW"'),
        ("x0=1,2", '"x0=1,2"'),
        ("a&b", '"a&b"'),
        ("my files\\", '"my files\\\\"'),
        ("$dX = f'(X) dt$", "'$dX = f''(X) dt$'"),
        ("", '""'),
    ],
)
def test_a_word_is_quoted_as_windows_takes_it(monkeypatch, word, quoted):
    monkeypatch.setattr(shell, "_IS_WINDOWS", True)
    assert shell.command_line(["randem", word]) == f"randem {quoted}"


def test_the_command_that_repeats_a_check_is_quoted_for_windows(monkeypatch):
    monkeypatch.setattr(shell, "_IS_WINDOWS", True)
    who = Target("f", r"models\gbm.py:f")
    assert commands.command(who, equation="dX = dW") == (
        r'randem check models\gbm.py:f --equation "dX = dW"'
    )


def test_a_path_on_another_drive_is_given_whole(monkeypatch):
    with monkeypatch.context() as windows:
        windows.setattr(os, "path", ntpath)
        elsewhere = shell.relative(r"D:\models\gbm.py", r"C:\work")
        beside = shell.relative(r"C:\models\gbm.py", r"C:\work")
    assert (elsewhere, beside) == (r"D:\models\gbm.py", r"..\models\gbm.py")
