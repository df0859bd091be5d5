"""List the resonances of a response in its band: frequency, Q and shape."""

import argparse
import csv
import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pqraaa.cli import console
from pqraaa.cli.output_file import check_output
from pqraaa.cli.status import Status
from pqraaa.errors import FitWarning, InputError
from pqraaa.labels import printable, title
from pqraaa.storage.atomic import replacing

if TYPE_CHECKING:
    from pqraaa.spectrum.resonance import Resonances

_OUTPUTS = {
    "output": ("-o", (".csv",)),
    "shapes": ("--shapes", (".npy",)),
    "plot": ("--plot", (".png", ".pdf", ".svg")),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", type=Path, metavar="RESULT", help="a fit, a sweep or a model")
    add("-o", "--output", type=Path, metavar="FILE", help="write the table, with the poles, to a .csv file")
    add("--shapes", type=Path, metavar="FILE", help="write the shapes to a .npy file, one along its first axis each")
    add("--plot", type=Path, metavar="FILE", help="draw the response with the resonances marked: .png, .pdf or .svg")
    add("--force", action="store_true", help="replace existing files")


def run(args: argparse.Namespace) -> int:
    from pqraaa.review.plotting import require_matplotlib
    from pqraaa.spectrum.resonance import resonances

    _check_outputs(args)
    if args.plot:
        require_matplotlib()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        table = resonances(args.result)
    for warning in caught:
        console.warn(str(warning.message))
    for path, write in ((args.output, _write_csv), (args.shapes, _write_shapes)):
        if path:
            with replacing(path, args.force) as partial:
                write(partial, table)
    if args.plot:
        with replacing(args.plot, args.force) as partial:
            table.plot().savefig(partial, format=args.plot.suffix.lower()[1:], dpi=130)
    _print(table)
    return Status.DONE


def _check_outputs(args: argparse.Namespace) -> None:
    for name, (option, suffixes) in _OUTPUTS.items():
        if (path := getattr(args, name)) is not None:
            try:
                check_output(path, suffixes, args.force, args.result)
            except InputError as error:
                raise InputError(option + str(error).removeprefix("-o")) from None


def _print(table: "Resonances") -> None:
    rows = [("", title("frequency", table.unit), title("error", table.unit), "Q", "largest in column")]
    for k, (frequency, error, quality) in enumerate(zip(table.frequencies, table.errors, table.quality, strict=True)):
        # Damping below the error is not known, and Q then has a lower bound only.
        least = abs(frequency) / (4 * error)
        digits = int(np.clip(np.log10(abs(frequency) / error + 1) + 2, 4, 12))
        column = f"{table.columns[k]} {printable(table._response.name(int(table.columns[k])))}".strip()
        shown = f"> {least:.1e}" if quality > 2 * least else f"{quality:.5g}"
        rows.append((str(k), f"{frequency:#.{digits}g}", f"{error:.0e}", shown, column))
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    for *numbers, column in rows if len(table) else ():
        print(*map(str.rjust, numbers, widths), column, sep="  ")
    others = f"; {len(table.others)} other pole(s) there cannot be told from background or noise"
    print(f"{len(table)} resonance(s) in the band{others if len(table.others) else ''}")


def _write_csv(path: Path, table: "Resonances") -> None:
    fields = {
        title("frequency", table.unit): table.frequencies,
        title("error", table.unit): table.errors,
        "quality": table.quality,
    }
    for name, values in (("pole", table.poles), ("amplitude", table.amplitudes)):
        fields |= {f"{name}_re": values.real, f"{name}_im": values.imag}
    fields["column"] = table.columns
    with path.open("w", encoding="utf-8", newline="") as stream:
        rows = zip(*(values.tolist() for values in fields.values()), strict=True)
        csv.writer(stream, lineterminator="\n").writerows([list(fields), *rows])


def _write_shapes(path: Path, table: "Resonances") -> None:
    """Piece by piece, since the shapes may be nearly as large as the result."""
    shape, dtype = table._response.shape, np.dtype(complex)
    with path.open("wb") as file:
        header = {"descr": dtype.str, "fortran_order": False, "shape": (len(table), *shape)}
        np.lib.format.write_array_header_1_0(file, header)
        first = file.tell()
        for start, part in table._shape_pieces():
            for k, row in enumerate(part):
                file.seek(first + (k * math.prod(shape) + start) * dtype.itemsize)
                file.write(row.tobytes())
