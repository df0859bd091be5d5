"""Formats that users have and pqraaa does not read, by their first bytes."""

import re

_AS_TEXT = "export it as text"
_AS_ARRAYS = "save its arrays as HDF5 or .npz"
_KNOWN = {
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    rb"PK\x03\x04.{26}(?:\[Content_Types\]|_rels/|docProps/|xl/|mimetype)": "a spreadsheet or document; save it as CSV",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the data with `git lfs pull`",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive; unpack it first",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": "an archive (7z, RAR or tar); unpack it first",
    rb"CDF\x05": "a NetCDF file of the kind CDF-5; convert it with `nccopy -k nc4`",
    rb"\x0e\x03\x13\x01": "an HDF4 file; convert it with `h4toh5`",
    rb"PAR1[\0-\x1f]|ARROW1\0": "a Parquet or Arrow table; save it as CSV",
    rb"SQLite format 3": "an SQLite database; export its table as CSV",
    rb"\x80[\x02-\x05]": f"a Python pickle, which can run code when it is opened; {_AS_ARRAYS}",
    rb"SIMPLE  = ": f"a FITS file; {_AS_ARRAYS}",
    rb"RD[XA][23]\n": "an R data file; save it as CSV",
    rb"BIO-LOGIC MODULAR FILE": "a binary BioLogic file; export it as text (.mpt)",
    rb"#!TDV": "a binary Tecplot file; write it as ASCII, in POINT order",
    rb"TDSm": f"a LabVIEW TDMS file; {_AS_TEXT}",
    rb"CPYU?A ": f"an Origin project; {_AS_TEXT}",
    rb"\xac\xed\0\x05": f"a Java data file, such as REW's .mdat; {_AS_TEXT}",
    rb"RIFF....WAVE": "a WAV recording; export its frequency response as text",
    rb"%PDF-|\x89PNG|\xff\xd8\xff": "a PDF or a picture; export the numbers as text",
}
# These are looked for in the text, whatever its encoding.
_KNOWN_TEXT = {
    rb"Title:.*?\nPlotname:.*?\n(?:Variables|No\. Variables):": "a SPICE raw file; export the traces as text (wrdata)",
    rb"(?:[!#][^\n]*\n\s*)*CITIFILE ": "a CITIfile; save it as Touchstone or CSV",
    rb"-1\s*\n +(?:15|55|58b?|151|164|18|82|24\d\d)\s*\n[^\n]*[A-Za-z]{3}": f"a Universal File (UFF); {_AS_ARRAYS}",
    rb"# vtk DataFile|(?:<\?xml[^>]*>\s*)?<VTKFile": f"a VTK file; {_AS_ARRAYS}",
    rb"<\?xml|(?i:<!doctype html|<html)": "an XML or HTML page; save its table as CSV",
    rb'\{\s*"[^"\n]*"\s*:|\[\s*(?:\{\s*"|\[\s*[-\d])': "a JSON file; save it as CSV or .npz",
    rb"(?:[^\n]*\n){2}(?i:[rcpi][suhzr][ae])(?: +\d+){3,4} *\r?\n *\(\d+[Ii]\d": (
        "a Harwell-Boeing or Rutherford-Boeing matrix; save it as Matrix Market"
    ),
}


def unread_format(head: bytes) -> str | None:
    """Return what a file is and what to do with it, if its first bytes show a format that is not read."""
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    for content, known in ((head, _KNOWN), (text, _KNOWN_TEXT)):
        for pattern, description in known.items():
            if re.match(pattern, content, re.DOTALL):
                return description
    return None
