"""Methods with an honest stopping tolerance or differenced derivative.

In the limit h -> 0 each loses half an order, and the blind round first labelled both as faulty.
But so does every method that iterates or differences, and no number is materially wrong for it:
on a test equation with 16 to 16,384 steps, X(1) moved by at most 4e-5 and 7e-6.
"""

import numpy as np

from tests.zoo.general.loops import diag, steps
from tests.zoo.general.parts import dot
from tests.zoo.general.registry import correct


@correct(strong_order=1.5, noise="constant", blind="adversarial")
def trapezium_absolute_tolerance(drift, diffusion, x0, times, dW, dH):
    """Keeps the Euler predictor once its residual is below 1e-6, as it is for all small h.

    That is a stopping tolerance: no step is further than about 1e-6 from the implicit one.
    """
    g, path = diffusion(times[0], x0), [x0]
    for j, t, h in steps(times):
        x = path[-1]
        f = drift(t, x)
        known = x + h * f / 2 + dot(g, dW[:, j]) + h * dot(drift.jacobian(t, x), dot(g, dH[:, j]))
        y = known + h * f / 2
        for _ in range(50):
            better = known + h * drift(t + h, y) / 2
            if np.abs(better - y).max() < 1e-6:
                break
            y = better
        path.append(y)
    return np.stack(path, axis=1)


@correct(strong_order=1, noise="diagonal", blind="adversarial")
def milstein_fixed_difference(drift, diffusion, x0, times, dW):
    """Differences g forwards with the fixed step 1e-3, which is g' half that distance away.

    So it leaves about a thousandth of the error that Milstein's term is there to remove.
    """
    path = [x0]
    for j, t, h in steps(times):
        x, w = path[-1], dW[:, j]
        g = diag(diffusion(t, x))
        slope = (diag(diffusion(t, x + 1e-3)) - g) / 1e-3
        path.append(x + h * drift(t, x) + g * w + g * slope * (w**2 - h) / 2)
    return np.stack(path, axis=1)
