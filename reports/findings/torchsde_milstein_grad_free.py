"""torchsde 0.2.6: Stratonovich `milstein` with grad_free has orders 0.5, not 1, strong and weak.

It takes g' g from a one-sided difference over g sqrt(h). That leaves g'' g^2 sqrt(h) dW^2 / 4 in
each step, whose mean adds up to the size sqrt(h). dX = sqrt(1 + X^2) o dW has X = sinh W from 0.
The same method with derivatives is the control. Exits with 0 if the fault shows.
"""

import sys

import torch
import torchsde

PATHS = 4000


class Sinh:
    noise_type, sde_type = "diagonal", "stratonovich"
    f = staticmethod(lambda t, x: torch.zeros_like(x))
    g = staticmethod(lambda t, x: (1 + x**2).sqrt())


def errors(n, **options):
    """Strong and weak, in asinh X, whose tails are light."""
    bm = torchsde.BrownianInterval(0.0, 1.0, (PATHS, 1), torch.float64, entropy=0)
    x0 = torch.zeros(PATHS, 1).double()
    end = torchsde.sdeint(Sinh(), x0, [0.0, 1.0], bm, "milstein", dt=1 / n, options=options)[-1]
    gap = end.asinh() - bm(0.0, 1.0)
    return torch.stack([gap.square().mean().sqrt(), gap.mean().abs()])


strong, weak = (errors(64, grad_free=True) / errors(1024, grad_free=True)).log2() / 4
control, _ = (errors(64) / errors(1024)).log2() / 4
print(f"Strong order {strong:.2f}, weak {weak:.2f}. With derivatives, strong order {control:.2f}.")
sys.exit(0 if max(strong, weak) < 0.75 < control else 1)
