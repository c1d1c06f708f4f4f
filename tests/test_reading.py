"""Functions as people write them: their roles and shapes, and the default claim."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import randem
from examples import textbook
from randem.opening.candidates import open_candidate
from randem.runner import clock_slips
from tests.conventions import METHODS, conventions, written
from tests.small_solvers import check, verdicts
from tests.zoo.written import awkward


def test_a_textbook_loop_passes_and_says_how_it_was_read_and_what_it_could_claim():
    result = check(textbook.euler_maruyama)
    assert result, result
    assert result.scope == {"weak_order": 1, "noise": "scalar"}
    assert str(result).splitlines()[1:3] == [
        "Read as: f(x, t) as the drift f, g(x, t) as the diffusion g (a number)",
        "         x0 as the start, T as the end time, N as the number of steps",
    ]
    assert "--strong-order 0.5 --weak-order 1 --noise scalar" in result.notes[-1]


@pytest.mark.slow
@given(convention=conventions(), method=st.sampled_from(list(METHODS)))
def test_no_convention_changes_a_verdict(convention, method):
    result = check(written(method, convention), weak_order=1)
    assert result.verdict == METHODS[method].verdict, result
    assert verdicts(result)["interface.clock"] != "fail"


@given(convention=conventions())
def test_every_convention_is_read_with_its_roles(convention):
    spelt = {"f": "drift", "g": "sigma" if convention.sigma else "diffusion", "t": "t0"}
    spelt |= {"ts": "times", "t_span": "span"}
    expected = {spelt.get(role, role): name for role, name in convention.names.items()}
    read = open_candidate(written("Euler", convention)).traits.read
    assert read.names == expected
    assert not clock_slips.fault(read)


def test_a_reading_says_what_it_allowed_for():
    def said(solve):
        return " ".join(open_candidate(solve).traits.read.lines)

    assert "n as the number of points" in said(awkward.n_samples_of_a_path)
    assert "it returns its move" in said(awkward.move_of_one_step)
    assert "from row 1" in said(awkward.increments_counted_from_one)
    assert "their times in result[:, :1]" in said(awkward.rows_of_time_and_state)


def test_a_function_in_the_exact_form_keeps_its_other_defaults():
    seen = set()

    def solve(drift, x0, times, dW, rng, T=1.0, dt=0.1, key=None):
        seen.add((T, dt, key))
        return randem.solve(drift, x0, times, dW, rng=rng)

    result = check(solve)
    assert result
    assert result.claim == "randomised-euler"
    assert seen == {(1.0, 0.1, None)}
    assert not result.candidate.reading
    assert "interface.clock" not in verdicts(result)


def renamed_milstein(a, b, X0, ts, dB, dA):
    from examples.milstein import solve

    return solve(a, b, X0, ts, dB, dA)


def test_the_exact_forms_shapes_and_jacobians_serve_under_other_names():
    result = check(renamed_milstein, strong_order=1, grid="any")
    assert result, result
    assert result.scope["noise"] == "general"
