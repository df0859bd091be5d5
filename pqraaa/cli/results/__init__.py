"""One module for each `kind` of result file, named after it. It has:

describe(file)
    The sizes of what the open file holds, by name, for `info`.
evaluate(args, file)
    Does `eval`, where the kind can be evaluated; `args.at` holds the points as the user typed them. It returns
    a function that writes the values, which is called once the result is closed.
"""
