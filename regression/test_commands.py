"""Benchmarks of whole commands: `pytest regression/test_commands.py --benchmark-only`.

They assert each exit code, and ratios to the release within one run, never a time.
"""

import shutil
import subprocess
import sys
from statistics import median

import numpy as np
import pytest

from examples.simulators import GBM, HESTON
from regression import jobs
from tests.zoo.recordings import prices
from tests.zoo.simulators.many_variables import CHAIN, RING

pytestmark = [pytest.mark.timing, pytest.mark.benchmark(group="whole commands")]

RELEASE = "a2f1731"
SLOWEST = 1.2  # times the release: a margin for what differs from run to run
SLOWEST_WITH_KERNEL = 1.4  # the standard check also starts Numba, which the release did without
PASS, FAIL = 0, 1
NUMPY = "randem check examples/numpy_solver.py:solve"
EULER = "randem check randem.solver:standard"
STRONG = "randem check examples/milstein.py:solve --strong-order 1"
WEAK = "randem check examples/weak_order_2.py:solve --weak-order 2"
ORDER = "randem order --alpha 0.25 --beta 0.5"
ADAPTIVE = "randem check --adaptive"
ROUNDS = 11
SOLVE = """
import timeit, numpy as np, randem
rng, drift = np.random.default_rng(0), randem.drifts.weierstrass(0.25, 0.5)
dW, tau = rng.standard_normal((2048, 1024, 1)) / 32, rng.random((2048, 1024))
given = drift, np.zeros((2048, 1)), np.linspace(0, 1, 1025), dW, tau
print(np.median(timeit.repeat(lambda: randem.solve(*given), number=1, repeat=50)))
"""
COLUMNS = ("seconds", "start-up", "solver", "ours")


def line(name, costs):
    """The run of median length, and the highest peak of all."""
    cost = sorted(costs, key=lambda cost: cost.seconds)[len(costs) // 2]
    times = [cost.seconds]
    if cost.start_up is not None:
        times += [cost.start_up, cost.candidate, cost.seconds - cost.start_up - cost.candidate]
    cells = "".join(f"{seconds:9.2f}" for seconds in times)
    return f"{cells:36}{max(c.megabytes for c in costs):7.0f}{cost.code:5}  {name}"


def paired(new, old):
    """The median ratio of neighbouring runs, from which the machine's changing speed cancels."""
    return median(a / b for a, b in zip(new, old, strict=True))


@pytest.fixture(scope="module")
def table(pytestconfig):
    """Lines that are printed together at the end."""
    jobs.run(f"{NUMPY} --profile quick")  # compiles the kernel and the bytecode
    lines = ["".join(f"{name:>9}" for name in COLUMNS) + "     MB exit"]
    yield lines
    with pytestconfig.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
        print("", *lines, sep="\n")


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    archive = ["git", "archive", "--output", folder / "all.zip", RELEASE]
    if not shutil.which("git") or subprocess.run(archive, cwd=jobs.ROOT).returncode:
        pytest.skip(f"this checkout lacks the commit {RELEASE}")
    shutil.unpack_archive(folder / "all.zip", folder)
    jobs.run(f"{NUMPY} --profile quick", folder)
    return folder


def need_libraries(job):
    for library in ("diffrax", "sdeint"):
        if library in job:
            pytest.importorskip(library)


@pytest.mark.parametrize("job", [NUMPY, STRONG, WEAK], ids=["standard", "strong", "weak"])
def test_a_check_beside_the_release(benchmark, table, release, job):
    old, new = [], []
    benchmark.pedantic(
        lambda: new.append(jobs.run(job, jobs.ROOT)),
        setup=lambda: old.append(jobs.run(job, release)),
        rounds=ROUNDS,
    )
    ratio = paired([cost.seconds for cost in new], [cost.seconds for cost in old])
    table += [line(job, new), line(f"  the release; today's takes {ratio:.2f} times as long", old)]
    assert {cost.code for cost in old + new} == {PASS}
    assert ratio <= (SLOWEST_WITH_KERNEL if job == NUMPY else SLOWEST)


def test_solve_beside_the_release(benchmark, table, release):
    def seconds(root):
        return float(subprocess.check_output([sys.executable, "-c", SOLVE], cwd=root))

    old, new = [], []
    benchmark.pedantic(
        lambda: new.append(seconds(jobs.ROOT)),
        setup=lambda: old.append(seconds(release)),
        rounds=ROUNDS,
    )
    ratio = paired(new, old)
    table.append(f"randem.solve takes {ratio:.2f} times as long as the release's")
    assert ratio <= SLOWEST


JOBS = {
    "randem --help": PASS,
    NUMPY: PASS,
    STRONG: PASS,
    WEAK: PASS,
    f"{NUMPY} --profile quick": PASS,
    f"{NUMPY} --profile thorough": PASS,
    "randem check examples/faulty_solver.py:solve": FAIL,
    f"{EULER} --claim euler": PASS,
    f"{NUMPY} --claim euler": FAIL,
    f"{NUMPY} --claim rate": PASS,
    f"{EULER} --claim rate": FAIL,
    "randem check examples/faulty_milstein.py:solve --strong-order 1": FAIL,
    "randem check examples/milstein.py:solve --weak-order 2": FAIL,
    "randem identify examples/milstein.py:solve": PASS,
    "randem check diffrax:Euler --claim euler": PASS,
    "randem check diffrax:ShARK --strong-order 1.5 --noise additive": PASS,
    "randem check diffrax:Euler --strong-order 1": FAIL,
    "randem check sdeint:itoEuler --claim euler": PASS,
    ORDER: PASS,
    f"{ORDER} --paths 2048": PASS,
    f"{ORDER} --paths 20480": PASS,
    "reports.atlas": PASS,
}
SIMULATOR = "randem check examples/simulators.py:{} --equation '{}'".format
MANY = "tests.zoo.simulators.many_variables"
TARGETS = {  # seconds and MB
    "randem check examples/textbook.py:euler_maruyama": (5, 500),
    SIMULATOR("heston", HESTON.replace("\n", "; ")): (10, 1000),
    SIMULATOR("prices", GBM): (15, 1000),
    f"randem check {MANY}:ring_of_wells --equation '{RING}'": (40, 1000),
    f"randem check {MANY}:chain_of_prices --equation '{CHAIN}' --bind rho=0.2:0.45": (40, 1000),
    f"{ADAPTIVE} examples/adaptive.py:solve --noise scalar --calculus stratonovich": (15, 1000),
    f"{ADAPTIVE} diffrax:ShARK --noise additive": (45, 2000),
}


@pytest.mark.parametrize("job", JOBS)
def test_job(benchmark, table, job):
    need_libraries(job)
    cost = benchmark.pedantic(jobs.run, [job], rounds=1)
    table.append(line(job, [cost]))
    assert cost.code == JOBS[job]


@pytest.mark.parametrize("job", TARGETS)
def test_job_meets_its_target(benchmark, table, job):
    """The table shows the target beside the cost. Only memory is asserted, as times vary."""
    need_libraries(job)
    costs, (seconds, megabytes) = [], TARGETS[job]
    benchmark.pedantic(lambda: costs.append(jobs.run(job)), rounds=3)
    table.append(line(f"{job:.100}, with a target of {seconds} s", costs))
    assert {cost.code for cost in costs} == {PASS}
    assert max(cost.megabytes for cost in costs) < megabytes


def test_recorded_paths(benchmark, table, tmp_path, rng):
    """Ten times the paths take under ten times as long, and under 1 GB."""
    costs = {10_000: [], 100_000: []}
    for paths in costs:
        np.save(tmp_path / f"{paths}.npy", prices(rng, paths))

    def run_each():
        for paths, found in costs.items():
            job = f"randem check {tmp_path}/{paths}.npy --equation '{GBM}'"
            found.append(jobs.run(f"{job} --bind mu=0.05 --bind sigma=0.2 --bind T=1", jobs.ROOT))

    benchmark.pedantic(run_each, rounds=3)
    few, many = costs.values()
    ratio = paired([cost.seconds for cost in many], [cost.seconds for cost in few])
    table.append(line("10,000 recorded paths of 250 steps, with a target of 4 s", few))
    table.append(line(f"100,000 of them, which take {ratio:.1f} times as long", many))
    assert {cost.code for cost in few + many} == {PASS}
    assert ratio < 10 and max(cost.megabytes for cost in many) < 1000


def test_first_run_compiles(benchmark, table, tmp_path):
    job = f"{NUMPY} --profile quick"
    cost = benchmark.pedantic(jobs.run, [job], {"NUMBA_CACHE_DIR": str(tmp_path)}, rounds=1)
    table.append(line(f"{job}, in a first run", [cost]))
    assert cost.code == PASS
