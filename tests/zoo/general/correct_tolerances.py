"""Methods with an honest stopping tolerance or differenced derivative.

In the limit h -> 0 each loses order, as every method does that iterates or differences. So the two
of the blind round were first labelled faulty. But no number is materially wrong for that: on a test
equation with 16 to 16,384 steps, their X(1) moved by at most 4e-5 and 7e-6.
"""

import numpy as np

from tests.zoo.general.loops import diag, steps
from tests.zoo.general.parts import MAX_ITERATIONS, dot, euler, takes_dW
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


@correct(strong_order=1, noise="diagonal")
@takes_dW
def difference_relative_to_the_state(s):
    shift = 1e-4 * (1 + np.abs(s.x))
    slope = (diag(s.diffusion(s.t, s.x + shift)) - diag(s.g)) / shift
    return euler(s) + diag(s.g) * slope * (s.w**2 - s.h) / 2


@correct(strong_order=1, noise="scalar", calculus="stratonovich")
@takes_dW
def midpoint_stopped_by_allclose(s):
    """Far from the origin, its relative tolerance is as large as a step."""
    y = s.x
    for _ in range(MAX_ITERATIONS):
        middle = s.but(t=s.t + s.h / 2, x=(s.x + y) / 2)
        y, before = s.x + s.h * middle.f + dot(middle.g, s.w), y
        if np.allclose(y, before, rtol=1e-4):
            break
    return y
