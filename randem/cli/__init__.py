"""The command line. Each command imports what it needs, so that `--help` answers at once.

exit_codes.py   what each exit code means
options.py      the options, in the groups that the commands share
commands.py     the commands, each of which calls a function of `api`
output.py       runs a command's job, with progress, and prints its result
entry.py        `main`: the process's signals and streams, and whatever goes wrong unforeseen
"""

from randem.cli.entry import main
