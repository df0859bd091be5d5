"""Print the near-field timing table of Dirckx's paper on QR-AAA, with a row for each result file.

t_F, t_QR, t_AAA and t_fin are the report's assemble, qr, aaa and merge: seconds, each the maximum over the ranks.
Unlike the paper's, t_AAA includes the joint SV-AAA, and t_fin the certification. The error is the report's bound.
"""

import argparse
import csv
import re
import sys

import h5py

PHASES = {"t_F": "assemble", "t_QR": "qr", "t_AAA": "aaa", "t_fin": "merge"}
HEADER = ["result", "ranks", "columns", "points", "degree", *PHASES, "error", "status"]
LATEX_NAMES = {name: rf"$t_\mathrm{{{name[2:]}}}$" for name in PHASES}


def read_row(path):
    """Read the report and the sizes, and none of the columns."""
    with h5py.File(path, "r", locking=False) as file:
        if (file.attrs.get("format"), file.attrs.get("kind")) != ("pqraaa", "barycentric"):
            raise ValueError("expected the pqraaa result of a fit in one variable")
        report, seconds = file["report"].attrs, file["report/timings"].attrs
        n_terms, n_columns = file["support_values"].shape
        sizes = [report["n_ranks"], n_columns, len(file["sample_points"]), n_terms - 1]
        times = [f"{seconds[phase]:.3f}" for phase in PHASES.values()]
        status = ("certified" if report["certified"] else "probed") if report["converged"] else "not converged"
        return [path, *map(str, sizes), *times, f"{report['error']:.2e}", status]


def print_markdown(rows):
    rows = [[cell.replace("|", r"\|") for cell in row] for row in [HEADER, *rows]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in [rows[0], ["-" * width for width in widths], *rows[1:]]:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |")


def print_latex(rows):
    def escape(cell):
        return re.sub(r"[\\{}$&#^_%~\[\]*]", lambda match: rf"\symbol{{{ord(match[0])}}}", cell)

    print(rf"\begin{{tabular}}{{l{'r' * (len(HEADER) - 2)}l}}")
    print(" & ".join(LATEX_NAMES.get(name, name) for name in HEADER) + r" \\ \hline")
    for name, *cells in rows:
        print(" & ".join([rf"\texttt{{{escape(name)}}}", *cells]) + r" \\")
    print(r"\end{tabular}")


def print_csv(rows):
    csv.writer(sys.stdout, lineterminator="\n").writerows([HEADER, *rows])


def main():
    printers = {"markdown": print_markdown, "latex": print_latex, "csv": print_csv}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="+", metavar="RESULT")
    parser.add_argument("--format", choices=printers, default="markdown")
    args = parser.parse_args()
    rows = []
    for path in args.results:
        try:
            rows.append(read_row(path))
        except (OSError, KeyError, ValueError) as error:
            parser.error(f"{path}: {error}")
    printers[args.format](rows)


if __name__ == "__main__":
    main()
