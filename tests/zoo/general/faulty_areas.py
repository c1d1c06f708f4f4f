"""The given Lévy areas are misused."""

import numpy as np

from tests.zoo.general.parts import (
    additive_runge_kutta,
    bend,
    euler,
    heun,
    milstein,
    outer,
    takes_dW,
    takes_dW_dA,
    takes_dW_dH,
)
from tests.zoo.general.registry import faulty


@faulty("areas", 0.5, "g'g dA", strong_order=1)
@takes_dW
def milstein_without_areas(s):
    return milstein(s)


@faulty("areas", 0.5, "g'g dA", strong_order=1, calculus="stratonovich")
@takes_dW
def heun_without_areas(s):
    return heun(s)


@faulty("areas", 0.5, "g'g dA", strong_order=1)
@takes_dW_dA
def integrals_transposed(s):
    return euler(s) + bend(s, s.ito.swapaxes(1, 2))


@faulty("areas", 0.5, "g'g dA", strong_order=1, calculus="stratonovich")
@takes_dW_dA
def area_subtracted(s):
    return euler(s) + bend(s, outer(s.w, s.w) / 2 - s.A)


@faulty("areas", 0.5, "g'g dA", strong_order=1)
@takes_dW_dA
def area_halved_again(s):
    return milstein(s.but(A=s.A / 2))


@faulty("areas", 0.5, "g'g dA", strong_order=1)
@takes_dW_dA
def area_above_the_diagonal_only(s):
    return milstein(s.but(A=np.triu(s.A)))


@faulty("areas", 1, "f'g h dH", strong_order=1.5, noise="constant")
@takes_dW_dH
def space_time_area_subtracted(s):
    return additive_runge_kutta(s.but(H=-s.H))


@faulty("areas", 1, "f'g h dH", strong_order=1.5, noise="constant")
@takes_dW
def heun_without_space_time_area(s):
    return heun(s)


@faulty("areas", 1, "f'g h dW", strong_order=1.5, noise="constant")
@takes_dW_dH
def space_time_area_for_the_mean_of_W(s):
    return additive_runge_kutta(s.but(H=s.H - s.w / 2))
