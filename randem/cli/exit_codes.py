"""The exit codes. A CI job must be able to tell a solver that failed from a job that broke."""

OF_VERDICT = {"pass": 0, "fail": 1, "inconclusive": 3}
NO_VERDICT = 2  # the job could not start, or broke down
BEFORE_SIGNALS = 128  # signal N gives 128 + N, as in a shell

NO_VERDICT_NOTICE = "The job did not finish. This is not a verdict on the solver."
