"""The calibration's results as a Markdown page."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import stats

from reports import calibration_general as general
from reports import calibration_jobs as jobs
from reports.calibration_families import FAMILIES, NO_TARGET
from tests.zoo import recordings

Results = dict[tuple[Any, ...], Any]

_SIZES = {
    "tau's range": "tau from U(0, 1 - s)",
    "tau's shape": "tau = U^(1 + s)",
    "tau's correlation": "correlation s between successive tau",
    "the noise's scale": "noise times 1 + s",
    "the noise's correlation": "correlation s between successive increments",
    "the drift": "drift times 1 + s, in float64",
}


def table(head: str, rows: Iterable[Iterable[Any]]) -> str:
    names = head.split("|")
    lines = [names, ["---"] * len(names), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _of(results: Results, *start: Any) -> dict[Any, Any]:
    return {job[-1]: value for job, value in results.items() if job[: len(start)] == start}


def _false_alarms(results: Results) -> Iterator[str]:
    rows = []
    for profile, level in (("quick", 0.05), ("standard", 1e-6)):
        paper = Counter(run["verdict"] for run in _of(results, "false_alarm", profile).values())
        orders = Counter(_of(results, "general_false_alarm", profile).values())
        tallies = {"the paper's": paper, "orders": orders}
        for name in FAMILIES:
            tallies[name] = Counter(_of(results, "family_false_alarm", name, profile).values())
        for claims, tally in tallies.items():
            counts = tally.total(), tally["fail"], tally["inconclusive"]
            rows.append([claims, profile, f"{level:g}", *counts])
    yield "## False alarms"
    yield (
        f"Seeds are spread evenly over these correct solvers. For the paper's claims: "
        f"{', '.join(jobs.STYLES)}. For strong and weak orders: "
        f"{', '.join(name.partition('-')[0] for name in general.STYLES)}. For recorded "
        f"paths: {'; '.join(recordings.RIGHT)}. Most of these are too few for a pass, and are "
        "there to invite a false alarm. For the rest: the correct ones of their zoos."
    )
    yield table("claims|profile|stated rate|runs|failed|inconclusive", rows)
    p_values = defaultdict(list)
    for run in _of(results, "false_alarm", "quick").values():
        for id, p in run["p"].items():
            p_values[id].append(p)
    yield (
        "The share of each check's p-values, from the runs at `quick`, that lie at or below a "
        "level. A valid test keeps it at or below that level, up to chance. The last column is "
        "the p-value of a one-sided Kolmogorov-Smirnov test of that, so a small one is bad."
    )
    yield table(
        "check|runs|0.01|0.05|0.25|conservative",
        (
            [
                f"`{id}`",
                len(p),
                *(f"{np.mean(np.less_equal(p, level)):.3f}" for level in (0.01, 0.05, 0.25)),
                f"{stats.kstest(p, 'uniform', alternative='greater').pvalue:.2f}",
            ]
            for id, p in sorted(p_values.items())
        ),
    )


def _power(results: Results) -> Iterator[str]:
    yield "## Power"
    yield (
        "The smallest size s, on a ladder of seven to a decade, that was caught in 18 of 20 runs, "
        "at the default false-alarm rate and by the one check concerned."
    )
    yield table(
        "fault|check|quick|standard",
        (
            [
                _SIZES[fault],
                f"`{jobs.FAULTS[fault][0]}`",
                *(f"{found[p]:g}" for p in reversed(found)),
            ]
            for fault, found in _of(results, "smallest").items()
        ),
    )
    yield table(
        "fault|s|caught at `standard`",
        (
            [_SIZES[fault], f"{jobs.PROMISED[fault]:g}", f"{count} of {jobs.RUNS['standard']}"]
            for fault, count in _of(results, "promised").items()
        ),
    )
    yield f"For strong and weak orders, at `standard`, in 9 of {jobs.GENERAL_RUNS} runs:"
    found = _of(results, "general_smallest").items()
    yield table("fault|check|s", ([f, f"`{general.FAULTS[f][2]}`", f"{s:g}"] for f, s in found))
    yield "The same for the other kinds, by any check:"
    rows = [
        [name, fault, f"{s:g}"]
        for name in FAMILIES
        for fault, s in _of(results, "family_smallest", name).items()
    ]
    yield table("kind|fault|s", rows)


def _family_zoos(results: Results) -> Iterator[str]:
    rows, exceptions = [], []
    for name, family in FAMILIES.items():
        verdicts, counts = _of(results, "family_zoo", name), []
        for label, cases, right in (
            ("faulty", family.faulty, "fail"),
            ("correct", family.correct, "pass"),
        ):
            judged = [case for case in cases if verdicts[case] != NO_TARGET]
            wrong = [case for case in judged if verdicts[case] != right]
            counts.append(f"{len(judged) - len(wrong)} of {len(judged)}")
            exceptions += [[name, f"`{case}`", label, verdicts[case]] for case in wrong]
        rows.append([name, *counts])
    yield "## Simulators, recorded paths, jumps and adaptive solvers"
    yield (
        "These zoos are model-written and model-labelled, and the checks were mended against them. "
        "The recorded paths are one array from each simulator of the whole runs that returns paths."
    )
    yield table("zoo|faulty ones caught|correct ones passed", rows)
    if exceptions:
        yield "The others:"
        yield table("zoo|name|it is|verdict", exceptions)


def _general_zoo(results: Results) -> Iterator[str]:
    runs, rows = _of(results, "general_zoo"), []
    for title, names in (("the zoo", general.ZOO), ("the blind round", general.UNSEEN)):
        every = [runs[name] for name in names]
        strong = [run for run in every if run["usual"] is not None]
        for method, chosen, fails in (
            ("randem, all claims", every, lambda run: run["verdict"] == "fail"),
            ("randem, strong orders", strong, lambda run: run["verdict"] == "fail"),
            ("one slope, strong orders", strong, lambda run: run["usual"]),
        ):
            groups = ([run for run in chosen if run["faulty"] == k] for k in (True, False))
            rows.append([title, method, *(f"{sum(map(fails, g))} of {len(g)}" for g in groups)])
    yield "## General equations, beside the usual method"
    yield (
        "Here the slope is fitted to 256 paths at n = 16, 64 and 256, on the equation that randem "
        "itself uses first, and may fall 0.2 short of the claim. It is not tried on weak claims, "
        "where it would take hours. Both sets are model-written and model-labelled, and the checks "
        "were mended against both."
    )
    yield table("solvers|method|faulty ones caught|correct ones failed", rows)
    named = sum(runs[name]["right"] for name, entry in general.ZOO.items() if entry.kind)
    yield f"randem named the fault of {named} of the zoo's faulty solvers, each in one failure."
    for name, run in runs.items():
        if not run["right"]:
            yield f"`{name}` gets the verdict {run['verdict']}: this is not expected."


def _zoo(results: Results) -> Iterator[str]:
    usual = _of(results, "usual")
    runs = {name: {**run, "usual": usual[name]} for name, run in _of(results, "zoo").items()}
    faulty = [run for name, run in runs.items() if jobs.ZOO[name].kind]
    correct = [run for name, run in runs.items() if not jobs.ZOO[name].kind]
    methods = {
        "randem at its defaults": lambda run: run["verdict"] == "fail",
        "one slope, smooth drift": lambda run: run["usual"]["smooth"],
        "one slope, drift with alpha = 0.25": lambda run: run["usual"]["rough"],
    }
    yield "## The paper's equation, beside the usual method"
    yield (
        "The usual method fits one slope, here on a sharp drift to 256 paths at n = 16 to 256, "
        "and allows it to differ from theory by 0.2. The zoo's solvers and their labels are "
        "model-written, and the checks were mended against them."
    )
    yield table(
        f"method|caught, of {len(faulty)} faulty|failed, of {len(correct)} correct",
        (
            [name, sum(map(fails, faulty)), sum(map(fails, correct))]
            for name, fails in methods.items()
        ),
    )
    named, passed = (sum(run["right"] for run in group) for group in (faulty, correct))
    yield f"randem named the cause of {named} faulty solvers, and passed {passed} correct ones."
    for name, run in runs.items():
        if not run["right"]:
            yield f"`{name}` gets the verdict {run['verdict']}: this is not expected."


def _coverage(results: Results) -> Iterator[str]:
    yield "## Coverage of the 95% interval"
    yield (
        f"Over {jobs.COVERAGE_SEEDS} seeds at 256 paths, n = 16 to 1024 and p = 2. The true slope "
        "of that range is taken from all seeds' paths together."
    )
    yield table(
        "drift|alpha, beta|true slope|covered",
        (
            [
                f"rough in {rough}",
                "{:g}, {:g}".format(*jobs.ROUGH[rough]),
                f"{r['truth']:.3f}",
                f"{r['covered']:.1%}",
            ]
            for rough, r in _of(results, "coverage").items()
        ),
    )


def render(results: Results) -> str:
    head = ["# Calibration", "Written by `python -m reports.calibrate`."]
    sections = (_false_alarms, _power, _zoo, _general_zoo, _family_zoos, _coverage)
    parts = [text for section in sections for text in section(results)]
    return "\n\n".join(head + parts) + "\n"
