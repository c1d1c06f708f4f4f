"""torchsde 0.2.6: E[A^2] is h^2 / 3 under "davie" and 0.22 h^2 under "foster". Lévy's is h^2 / 4.

Both are documented as approximations. Each adds normal noise to H W^T - W H^T, which by itself has
the variance h^2 / 6, so the noise would need h^2 / 12. It is the difference of two normals, which
doubles its variance: "davie" adds h^2 / 6, and "foster" h^2 / 50 + h (H1^2 + H2^2) / 5, where the
exact variance given H has h^2 / 20. Exits with 0 if the difference shows.
"""

import sys

import torch
import torchsde

DRAWS, SURE = 400_000, 6  # standard errors


def score(levy, h):
    """How far E[A^2] over [0, h] is from h^2 / 4, in standard errors."""
    bm = torchsde.BrownianInterval(
        0.0, 1.0, (DRAWS, 2), torch.float64, entropy=0, levy_area_approximation=levy
    )
    squares = (bm(0.0, h, return_A=True)[1][:, 0, 1] / h) ** 2
    print(f"{levy}, h = {h}: E[A^2] = {squares.mean():.4f} h^2, and exactly 0.25 h^2")
    return (squares.mean() - 1 / 4) / squares.std() * DRAWS**0.5


scores = [score(levy, h) for levy in ("davie", "foster") for h in (1.0, 0.001)]
sys.exit(0 if all(abs(z) > SURE for z in scores) else 1)
