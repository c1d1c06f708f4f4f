"""Benchmarks of whole commands: `pytest regression/test_commands.py --benchmark-only`.

They assert each exit code, and ratios to the release within one run, never a time.
"""

import shutil
import subprocess
from statistics import median

import pytest

from regression import jobs

pytestmark = [pytest.mark.timing, pytest.mark.benchmark(group="whole commands")]

RELEASE = "daa3581"
PASS, FAIL = 0, 1
NUMPY = "randem check examples/numpy_solver.py:solve"
EULER = "randem check randem.studies.schemes:euler"
ORDER = "randem order --alpha 0.25 --beta 0.5"
COLUMNS = ("seconds", "start-up", "solver", "ours")


def line(name, costs):
    """The run of median length, and the highest peak of all."""
    cost = sorted(costs, key=lambda cost: cost.seconds)[len(costs) // 2]
    times = [cost.seconds]
    if cost.start_up is not None:
        times += [cost.start_up, cost.candidate, cost.seconds - cost.start_up - cost.candidate]
    cells = "".join(f"{seconds:9.2f}" for seconds in times)
    return f"{cells:36}{max(c.megabytes for c in costs):7.0f}{cost.code:5}  {name}"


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


@pytest.mark.parametrize(
    ("job", "then", "rounds", "least_gain"),
    [
        (NUMPY, NUMPY, 5, 2),
        (f"{NUMPY} --profile quick", f"{NUMPY} --profile quick", 5, 1.5),
        (
            "randem check diffrax:Euler --claim euler",
            "randem check examples/diffrax_solvers.py:euler --claim euler",
            1,
            4,
        ),
    ],
    ids=["standard", "quick", "diffrax"],
)
def test_beside_the_release(benchmark, table, release, job, then, rounds, least_gain):
    need_libraries(job)
    old, new = [], []
    benchmark.pedantic(
        lambda: new.append(jobs.run(job)),
        setup=lambda: old.append(jobs.run(then, release)),
        rounds=rounds,
    )
    gain = median(c.seconds for c in old) / median(c.seconds for c in new)
    table += [line(job, new), line(f"  the release, which takes {gain:.1f} times as long", old)]
    assert {cost.code for cost in old + new} == {PASS}
    assert gain >= least_gain
    assert max(cost.megabytes for cost in new) <= max(cost.megabytes for cost in old)


JOBS = {
    "randem --help": PASS,
    f"{NUMPY} --profile thorough": PASS,
    "randem check examples/faulty_solver.py:solve": FAIL,
    f"{EULER} --claim euler": PASS,
    f"{NUMPY} --claim euler": FAIL,
    f"{NUMPY} --claim rate": PASS,
    f"{EULER} --claim rate": FAIL,
    "randem check examples/milstein.py:solve --strong-order 1": PASS,
    "randem check examples/faulty_milstein.py:solve --strong-order 1": FAIL,
    "randem check examples/weak_order_2.py:solve --weak-order 2": PASS,
    "randem check examples/milstein.py:solve --weak-order 2": FAIL,
    "randem identify examples/milstein.py:solve": PASS,
    "randem check diffrax:ShARK --strong-order 1.5 --noise additive": PASS,
    "randem check diffrax:Euler --strong-order 1": FAIL,
    "randem check sdeint:itoEuler --claim euler": PASS,
    ORDER: PASS,
    f"{ORDER} --paths 2048": PASS,
    f"{ORDER} --paths 20480": PASS,
    "reports.atlas": PASS,
}


@pytest.mark.parametrize("job", JOBS)
def test_job(benchmark, table, job):
    need_libraries(job)
    cost = benchmark.pedantic(jobs.run, [job], rounds=1)
    table.append(line(job, [cost]))
    assert cost.code == JOBS[job]


def test_first_run_compiles(benchmark, table, tmp_path):
    job = f"{NUMPY} --profile quick"
    cost = benchmark.pedantic(jobs.run, [job], {"NUMBA_CACHE_DIR": str(tmp_path)}, rounds=1)
    table.append(line(f"{job}, in a first run", [cost]))
    assert cost.code == PASS
