"""The checks of whole runs: on a recording, on repeated runs, or on the run of a function."""
