"""Runge-Kutta methods of order 1.5 with a wrong entry or stage time."""

from tests.zoo.general.parts import SRI1W1, additive_runge_kutta, runge_kutta, takes_dW_dH
from tests.zoo.general.registry import faulty


@faulty("term", 1, "f'f h^2", strong_order=1.5, noise="diagonal")
@takes_dW_dH
def fourth_digit_of_a_stage(s):
    return runge_kutta(s, A0=[[], [0.7501], [0, 0], [0, 0, 0]])


@faulty("term", 1, "f_t h^2", strong_order=1.5, noise="scalar")
@takes_dW_dH
def fourth_digit_of_a_stage_time(s):
    return runge_kutta(s, c0=[0, 0.7501, 0, 0])


@faulty("term", 1, "f'g h dH", strong_order=1.5, noise="diagonal")
@takes_dW_dH
def fourth_digit_of_a_stages_noise(s):
    return runge_kutta(s, B0=[[], [1.501], [0, 0], [0, 0, 0]])


@faulty("term", 0, "f h", strong_order=1.5, noise="scalar")
@takes_dW_dH
def weights_cut_to_four_digits(s):
    return runge_kutta(s, alpha=[0.3333, 0.6666, 0, 0])


@faulty("term", 0.5, "g'g dW^2", strong_order=1.5, noise="diagonal")
@takes_dW_dH
def row_of_weights_negated(s):
    return runge_kutta(s, beta2=[1, -4 / 3, 1 / 3, 0])


@faulty("term", 0.5, strong_order=1.5, noise="scalar")
@takes_dW_dH
def sign_lost_in_the_last_stage(s):
    """It gains a multiple of g'g (dW^3 - 3 h dW)/sqrt(h), which is not in the series."""
    return runge_kutta(s, B1=[[], [1 / 2], [-1, 0], [-5, 3, -1 / 2]])


@faulty("term", 1, "g'g'g dW^3", strong_order=1.5, noise="scalar")
@takes_dW_dH
def last_stage_wrong_with_the_right_sum(s):
    return runge_kutta(s, B1=[[], [1 / 2], [-1, 0], [-4.5, 2.5, 1 / 2]])


@faulty("term", 1, "g_t h dW", strong_order=1.5, noise="diagonal")
@takes_dW_dH
def noise_stages_all_at_the_start(s):
    return runge_kutta(s, c1=[0, 0, 0, 0])


@faulty("term", 1, "f_t h^2", strong_order=1.5, noise="diagonal")
@takes_dW_dH
def drift_stages_at_the_noises_times(s):
    return runge_kutta(s, c0=SRI1W1["c1"])


@faulty("term", 1, "g'f h dH", strong_order=1.5, noise="diagonal")
@takes_dW_dH
def noise_stages_without_drift(s):
    return runge_kutta(s, A1=[[], [0], [0, 0], [0, 0, 0]])


@faulty("term", 1, "f''gg h^2", strong_order=1.5, noise="additive")
@takes_dW_dH
def trapezoid_for_ralston(s):
    """Every order condition holds but that on the drift's curvature, which gets 1/3 for 1/4."""
    return additive_runge_kutta(s, c=1, b=2, weight=1 / 2)


@faulty("term", 0.5, "g'g dW^2", strong_order=1.5, noise="diagonal")
@takes_dW_dH
def additive_method_on_diagonal_noise(s):
    return additive_runge_kutta(s)
