"""Do the paths end in the solution's law? And if not quite, how large is their step's bias?

Small errors in each step can add up to a large one at the end, and some code returns nothing but
its end states. So for a few bounded functions phi, the weak error

    E phi(X_T of the paths) - E phi(X_T of the solution)

is estimated. The solution's side comes from a reference run, which bounds its own error by running
each path at two step sizes. Each difference is a defect, as in martingale_problem/. It is measured
in the variable's *spread*, which here is about the standard deviation of the solution's end state
(`ReferenceLaw.scale`). In reading order:

    reference.py    integrates the equation, at two steps on the same noise
    law.py          the functions phi and their means, on a reference that is fine enough
    comparison.py   the defects of some end states beside that law
    bias.py         the largest error in their means and spreads
    wording.py      that bias in words, and the step that would bring it under 1%
"""
