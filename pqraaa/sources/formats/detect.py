"""Tell a file's format from its first bytes and its name."""

import re
from enum import Enum
from pathlib import Path

from pqraaa.errors import InputError
from pqraaa.sources.formats.hdf5 import read_hdf5
from pqraaa.sources.formats.matlab import read_mat
from pqraaa.sources.formats.matrix_market import read_matrix_market
from pqraaa.sources.formats.netcdf import read_netcdf
from pqraaa.sources.formats.numpy_files import read_npy, read_npz
from pqraaa.sources.formats.petsc import SIGNATURES, read_petsc
from pqraaa.sources.formats.stored import Variable
from pqraaa.sources.formats.unread import unread_format
from pqraaa.sources.text import is_compressed, text_suffix, unpacked_bytes


class Format(Enum):
    """The formats, with the words that messages use for them."""

    HDF5 = "an HDF5 file"
    MAT = "a MATLAB file (save it with -v7 or -v7.3)"
    MAT73 = "a MATLAB 7.3 file"
    NPY = "a .npy array"
    NPZ = "a zip or .npz archive"
    MATRIX_MARKET = "a Matrix Market file"
    NETCDF3 = "a NetCDF-3 file"
    PETSC = "a PETSc binary file"
    TOUCHSTONE = "a Touchstone file"
    TABLE = "a text table"


_SUFFIXES = {
    r"h5|hdf5?|he5": (Format.HDF5, Format.MAT73),
    r"mat": (Format.MAT, Format.MAT73, Format.PETSC),
    r"npy": (Format.NPY,),
    r"npz": (Format.NPZ,),
    r"mtx|mm": (Format.MATRIX_MARKET,),
    r"[sygzh]\d+p|ts": (Format.TOUCHSTONE,),
    r"csv|tsv": (Format.TABLE,),
}
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def detect_format(path: Path) -> Format:
    """Return the format; `InputError` if the content is not what the extension says."""
    head = unpacked_bytes(path, 8192 + len(_HDF5_SIGNATURE))
    found, suffix = _marked_format(head), text_suffix(path)
    if found in (None, Format.NPZ) and (description := unread_format(head)):
        raise InputError(f"{path}: is {description}")
    if found and found is not Format.MATRIX_MARKET and is_compressed(path):
        raise InputError(f"{path}: is {found.value}, but compressed; unpack it first")
    expected = next((kinds for pattern, kinds in _SUFFIXES.items() if re.fullmatch(pattern, suffix)), None)
    if expected is None:
        return found or Format.TABLE
    if found is None and expected[0] in (Format.TABLE, Format.TOUCHSTONE):
        return expected[0]
    if found is None and expected[0] is Format.MAT and 0 in head[:4]:
        return Format.MAT  # Version 4 has no signature.
    if found is None or found not in expected:
        content = found.value if found else f"one that starts with {head[:24]!r}"
        raise InputError(f"{path}: expected {expected[0].value}, as the extension says; got {content}")
    return found


def read_variables(path: Path) -> dict[str, Variable]:
    """Return the numeric arrays and sparse matrices in a file, by name. There is at least one."""
    match kind := detect_format(path):
        case Format.HDF5 | Format.MAT73:
            variables = read_hdf5(path, matlab=kind is Format.MAT73)
        case Format.MAT:
            variables = read_mat(path)
        case Format.NPY:
            variables = read_npy(path)
        case Format.NPZ:
            variables = read_npz(path)
        case Format.MATRIX_MARKET:
            variables = read_matrix_market(path)
        case Format.NETCDF3:
            variables = read_netcdf(path)
        case Format.PETSC:
            variables = read_petsc(path)
        case _:
            raise InputError(f"{path}: expected a .mtx, .mat, .npz, .npy, HDF5, NetCDF or PETSc file, got {kind.value}")
    if not variables:
        raise InputError(f"{path}: holds no array of numbers (text, cells and Python objects are not read)")
    return variables


def _marked_format(head: bytes) -> Format | None:
    if any(head.startswith(_HDF5_SIGNATURE, offset) for offset in (0, 512, 1024, 2048, 4096, 8192)):
        return Format.MAT73 if head.startswith(b"MATLAB") else Format.HDF5
    if head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return Format.MAT
    if head.startswith(b"\x93NUMPY"):
        return Format.NPY
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return Format.NPZ
    if head.startswith((b"CDF\1", b"CDF\2")):
        return Format.NETCDF3
    if head.startswith(SIGNATURES):
        return Format.PETSC
    if b"%%matrixmarket" in head[:80].replace(b"\0", b"").lower():
        return Format.MATRIX_MARKET
    return None
