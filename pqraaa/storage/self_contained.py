"""A result must not make HDF5 read other files or load plugins."""

import h5py

from pqraaa.errors import InputError

_BUILT_IN = {
    getattr(h5py.h5z, f"FILTER_{name}")
    for name in ("DEFLATE", "SHUFFLE", "FLETCHER32", "SZIP", "NBIT", "SCALEOFFSET", "LZF")
}


def require_self_contained(file: h5py.File) -> None:
    """Raise if anything in the file leads out of it. No such link is followed on the way."""
    links: list[tuple[bytes, int]] = []
    file.id.links.visit(lambda name, link: links.append((name, link.type)), info=True)
    for name, kind in links:
        if kind == h5py.h5l.TYPE_SOFT:  # stays inside, unless it leads to one that is refused
            continue
        fault = _fault(file[name]) if kind == h5py.h5l.TYPE_HARD else "is a link to another file"
        if fault:
            raise InputError(
                f"{file.filename}: {name.decode(errors='replace')!r} {fault}, but a result must be self-contained"
            )


def _fault(item: h5py.HLObject) -> str | None:
    if not isinstance(item, h5py.Dataset):
        return None
    plan = item.id.get_create_plist()
    if plan.get_layout() == h5py.h5d.VIRTUAL or plan.get_external_count():
        return "keeps its values in another file"
    if any(plan.get_filter(index)[0] not in _BUILT_IN for index in range(plan.get_nfilters())):
        return "needs an HDF5 plugin"
    return None
