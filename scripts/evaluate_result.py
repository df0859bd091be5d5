"""Evaluate a result file with h5py and NumPy alone: a pattern for reading it without pqraaa, in any language.

Prints a line for each point: z, then the value of each column.
"""

import argparse

import h5py
import numpy as np


def evaluate(path, z, columns=slice(None)):
    """Return r(z), shape (len(z), number of columns). Only the chosen columns are read."""
    with h5py.File(path, "r", locking=False) as file:
        header = tuple(file.attrs.get(name) for name in ("format", "format_version", "kind"))
        if header != ("pqraaa", 1, "barycentric"):
            raise ValueError(f"expected a pqraaa result of format version 1 and kind barycentric, got {header}")
        support, weights, values = file["support_points"][()], file["weights"][()], file["support_values"]
        if (columns.stop or 0) > values.shape[1]:
            raise ValueError(f"has columns 0:{values.shape[1]} only")
        values = values[:, columns]
    offset = np.asarray(z)[:, None] - support
    on_support = offset == 0
    terms = weights / np.where(on_support, 1, offset)
    # At a support point the formula is inf / inf, and its limit is the support value.
    terms = np.where(on_support.any(axis=1, keepdims=True), on_support, terms)
    return (terms / terms.sum(axis=1, keepdims=True)) @ values


def point(text):
    z = complex(text)
    return z if z.imag else z.real


def column_range(text):
    start, stop = map(int, text.split(":"))
    if not 0 <= start < stop:
        raise ValueError(text)
    return slice(start, stop)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result")
    parser.add_argument("z", nargs="+", type=point, help="such as 2.5 or 1+2j; put -- before a point such as -1j")
    parser.add_argument("--columns", type=column_range, default=slice(None), metavar="A:B", help="from 0, without B")
    args = parser.parse_args()
    try:
        values = evaluate(args.result, args.z, args.columns)
    except (OSError, ValueError) as error:
        parser.error(f"{args.result}: {error}")
    for z, row in zip(args.z, values.tolist(), strict=True):
        print(",".join(str(number).strip("()") for number in (z, *row)))


if __name__ == "__main__":
    main()
