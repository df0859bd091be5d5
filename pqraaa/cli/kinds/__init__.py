"""One module for each `source.kind`, named after it. It has:

KEYS
    The keys of `[source]` beside `kind`.
CODE
    Those of them that say which code is imported, called or started; `()` if the source is data alone. Without
    CODE, all count. A result's config that has one is built only if it is the user's own (see `cli.trust`), so
    reading KEYS must run nothing, and must make the paths in them absolute.
GRID
    Whether `[grid]` is "required" (the default), "optional" or "none". Without one, the source has `points`.
build(config, points, team)
    Returns the source; `points` are those of `[grid]`, or None. It runs on every rank and makes no collective
    call, unless the module also has `prepare(config)`: that then does what can fail on one rank alone, and
    `build` gets its result as a fourth argument.
inputs(config)
    The files that the samples depend on, so that a checkpoint can tell when they have changed.

A kind that is not a fit in one variable has FIT_KEYS, the keys of `[fit]`, and in place of `build` and `inputs`
`run(config, team, overwrite)`, which writes `config.output["path"]` and returns the exit status.

A solver has GRID = "band", FIT_KEYS and `inputs`, and `check(config)` for what concerns several keys. It is built by
`cli.solvers` and swept by `cli.sweep_job`.
"""
