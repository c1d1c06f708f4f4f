"""A library's solver as a candidate."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import Any

from randem.arguments import UsageError
from randem.calling.held import Held
from randem.solvers.adapters.base import Adapter, require
from randem.solvers.base import Answer
from randem.solvers.function import FunctionCandidate
from randem.solvers.how_to_call import Calling
from randem.solvers.inputs import Inputs
from randem.solvers.traits import Traits


class LibraryCandidate(FunctionCandidate):
    """A solver whose adapter puts it in the exact form, and says which noise it can be given."""

    def __init__(self, solver: Any, calling: Calling, library: str) -> None:
        require(library)
        module = import_module(f"randem.solvers.adapters.{library}")
        adapter: Adapter = module.adapt(solver, calling)
        if calling.per_path and not adapter.per_path:
            raise UsageError(f"--per-path is not for a {library} solver, which gets all paths")

        draws_its_own = calling.own_noise or calling.adaptive
        noise = () if draws_its_own else adapter.noise
        keywords = ["drift", "diffusion", "x0", "times", "seed", *noise]
        if calling.adaptive:
            keywords.append("tol")
        notes = adapter.notes
        if noise:
            notes += (
                f"randem gave the noise, so this run did not exercise {library}'s "
                f"{adapter.own_noise}. To check that too, pass --own-noise (own_noise=True).",
            )

        self.adapter = adapter
        self.function = adapter.solve
        self.has_default = dict.fromkeys(keywords, False)
        self.held = Held()
        self.kernel = calling.kernel and not adapter.traced
        self.takes_pytrees = False
        areas = [name for name in noise if name != "dW"]
        self.traits = Traits(
            dW=("dW" in noise,),
            per_path=adapter.per_path,
            dim=calling.dim,
            takes=("diffusion", *areas),
            noise=calling.noise or "constant",
            calculus=adapter.calculus,
            notes=notes,
        )

    def answer(self, inputs: Inputs, on_path: Callable[[], None]) -> Answer:
        if not self.adapter.traced:
            return super().answer(inputs, on_path)
        # Watching the drift would cost a compilation, and show only that it is traced.
        answer = super().answer(replace(inputs, watch=False), on_path)
        return replace(answer, traced=True)
