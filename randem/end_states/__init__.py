"""The law of the end states of some paths, beside that of a reference solution."""
