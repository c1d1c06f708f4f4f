"""Fixtures and options shared by `tests`, `properties` and `regression`."""

import os
import re

import pytest
from hypothesis import HealthCheck, core, settings

from randem import options, solve
from randem.arguments import UsageError
from randem.brownian import noise
from randem.opening.candidates import open_candidate
from randem.probing import probe

WORKER_ENVIRONMENT = {
    # The workers fill the cores, so libraries get one thread each.
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    # JAX's time in these tests goes into compiling.
    "JAX_DISABLE_MOST_OPTIMIZATIONS": "1",
    # Large arrays are reused, not mapped afresh.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**30),
}


def pytest_addoption(parser):
    group = parser.getgroup("randem")
    group.addoption("--randem-candidate", metavar="TARGET", help="the solver to test the paper on")
    group.addoption("--randem-per-path", action="store_true", help="it solves one path a call")
    group.addoption("--slow", action="store_true", help="also run the tests marked slow")
    group.addoption(
        "--zoo-part", metavar="K/N", default="1/1", help="of the slow zoo, only the Kth of N parts"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """A run of the whole suite gets two workers, unless -n says otherwise."""
    needs_one = ("benchmark_only", "figures", "keyword", "trace", "usepdb")
    if (
        config.args_source == config.ArgsSource.TESTPATHS
        and config.getoption("numprocesses", 0) is None
        and not hasattr(config, "workerinput")
        and not any(config.getoption(name, False) for name in needs_one)
    ):
        config.option.numprocesses = 2
    if config.getoption("numprocesses", 0):
        os.environ.update(WORKER_ENVIRONMENT | os.environ)


@pytest.hookimpl(trylast=True)
def pytest_configure(config):
    # One seed fixes both Hypothesis's examples and the samples, which Hypothesis never draws.
    core.global_force_seed = options.seed_of(config.option.randem_seed)
    settings.register_profile(
        "randem",
        database=None,
        deadline=None,
        derandomize=False,
        max_examples=25,
        suppress_health_check=list(HealthCheck),
    )
    settings.load_profile("randem")


def pytest_collection_modifyitems(config, items):
    wanted = {"slow": config.option.slow, "timing": config.getoption("benchmark_only", False)}
    unwanted = {mark for mark, on in wanted.items() if not on}
    left_out = {item for item in items if unwanted & {mark.name for mark in item.iter_markers()}}
    left_out |= in_other_parts_of_the_zoo(items, config.option.zoo_part)
    config.hook.pytest_deselected(items=[item for item in items if item in left_out])
    items[:] = [item for item in items if item not in left_out]


def in_other_parts_of_the_zoo(items, option):
    """The slow tests of the zoo are dealt out in turn to the N parts of --zoo-part K/N."""
    match = re.fullmatch(r"(\d+)/(\d+)", option)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise pytest.UsageError(f"--zoo-part {option} must be K/N, with K from 1 to N")
    part, parts = int(match[1]), int(match[2])
    zoo = [item for item in items if item.nodeid.startswith("tests/zoo/")]
    slow = [item for item in zoo if item.get_closest_marker("slow")]
    return set(slow) - set(slow[part - 1 :: parts])


@pytest.fixture(scope="session")
def seed(pytestconfig):
    return options.seed_of(pytestconfig.option.randem_seed)


@pytest.fixture
def rng(seed, request):
    """A stream of the test's own. It runs on across examples, so each gets fresh draws."""
    return noise.stream(seed, request.node.nodeid)


@pytest.fixture(scope="session")
def solver(pytestconfig, seed):
    """The solver under test: the built-in scheme, or the one that --randem-candidate names."""
    target = pytestconfig.option.randem_candidate or solve
    try:
        candidate = open_candidate(target, per_path=pytestconfig.option.randem_per_path)
    except UsageError as error:
        pytest.exit(f"--randem-candidate: {error}", returncode=pytest.ExitCode.USAGE_ERROR)
    with candidate:
        found = probe.on_paper_equation(candidate, seed)[0]
        if found.ends_only or not found.noise_known:
            pytest.skip("the statements need all states, and noise that is given or repeats")
        yield found
