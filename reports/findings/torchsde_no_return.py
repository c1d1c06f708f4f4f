"""torchsde 0.2.6: `sdeint` does not return on [0, 10] with dt = 0.1 in float64.

A hundred steps of 0.1 add up to 2e-14 less than 10, so a sliver of a step follows. It is the first
query after BrownianInterval's warm-up of 100. That takes it for the typical step, and begins to
split [0, 10] into some 10^13 pieces. Exits with 0 if the fault shows.
"""

import signal
import sys
from time import process_time

import torch
import torchsde


class Wiener:
    noise_type, sde_type = "diagonal", "ito"
    f = staticmethod(lambda t, x: torch.zeros_like(x))
    g = staticmethod(lambda t, x: torch.ones_like(x))


def seconds(end):
    x0, ts, began = torch.zeros(1, 1).double(), torch.tensor([0.0, end]).double(), process_time()
    torchsde.sdeint(Wiener(), x0, ts, dt=0.1, method="euler")
    return process_time() - began


def give_up(*_):
    print(f"[0, 20] took {longer:.2f} s of CPU time. [0, 10] has not returned after {limit:.1f} s.")
    sys.exit(0)


longer = seconds(20)
limit = max(2, 20 * longer)
signal.signal(signal.SIGPROF, give_up)
signal.setitimer(signal.ITIMER_PROF, limit)
sys.exit(f"[0, 10] returned after {seconds(10):.2f} s.")
