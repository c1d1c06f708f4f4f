"""A script that defines its code and then calls randem on it."""

import subprocess
import sys

import pytest

CHECKS_IN_A_LOOP = """
from functools import partial
import numpy as np
import randem

s = 0.5
options = {"equation": "dx = -x dt + s dW", "only": "order.weak", "profile": "quick"}

def right(x, dt, gain=1.0):
    return x - x * dt + gain * s * dt**0.5 * np.random.randn(*np.shape(x))

def wrong(x, dt):
    return right(x, dt, 2.0)

for code in (right, wrong):
    print(randem.check(code, **options).verdict)
for gain in (1.0, 2.0):
    code = partial(right, gain=gain)
    print(randem.check(code, **options).verdict)
"""


@pytest.mark.slow
def test_a_loop_of_checks_is_not_run_again(tmp_path):
    script = tmp_path / "checks.py"
    script.write_text(CHECKS_IN_A_LOOP)
    printed = subprocess.check_output([sys.executable, script], text=True, timeout=120)
    assert printed.split() == ["pass", "fail", "pass", "fail"]
