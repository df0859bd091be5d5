"""One module for each command, named after it. The first line of its docstring is its help. It has:

add_arguments(parser)
run(args), or with `PARALLEL = True` run(args, team)
    Returns the exit status. Under a launcher, a command that is not parallel runs once for each command line.
"""
