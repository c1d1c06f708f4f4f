"""torchsde 0.2.6: `milstein` with scalar noise and d > 1 has order 0.5 (Itô) or 0 (Stratonovich).

Its correction is a vector-Jacobian product, so it holds g'^T g where g' g belongs. The equation
dX = B X dW with B = [[0, 1], [0, 0]] has B^2 = 0, so in both calculi X(t) = (W(t), 1) from (0, 1),
and Milstein's method is exact. Exits with 0 if the fault shows.
"""

import sys

import torch
import torchsde

PATHS, B = 2000, torch.tensor([[0.0, 1.0], [0.0, 0.0]]).double()


class Shear:
    noise_type = "scalar"
    f = staticmethod(lambda t, x: torch.zeros_like(x))
    g = staticmethod(lambda t, x: (x @ B.T)[..., None])


def error(calculus, n):
    Shear.sde_type, x0 = calculus, torch.tensor([0.0, 1.0]).double().repeat(PATHS, 1)
    bm = torchsde.BrownianInterval(0.0, 1.0, (PATHS, 1), torch.float64, entropy=0)
    end = torchsde.sdeint(Shear(), x0, [0.0, 1.0], bm, "milstein", dt=1 / n)[-1]
    return (end - (x0 + bm(0.0, 1.0) * (x0 @ B.T))).square().sum(1).mean().sqrt()


orders = []
for calculus in ("ito", "stratonovich"):
    coarse, fine = error(calculus, 16), error(calculus, 256)
    orders.append((coarse / fine).log2() / 4)
    print(f"{calculus}: error {coarse:.3f} in 16 steps, {fine:.3f} in 256: order {orders[-1]:z.2f}")
sys.exit(0 if orders[0] < 0.75 and orders[1] < 0.25 else 1)
