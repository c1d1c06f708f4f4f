"""Each job as a function. The command line and the pytest cases are doors onto these."""
