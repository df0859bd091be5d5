"""Signing a job's config with a key that only its user has, so that a result can prove whose config it holds."""

import hmac
import os
import secrets
from contextlib import suppress
from pathlib import Path

_KEY_BYTES = 32


def sign(config: str) -> str:
    """Return "<name of the key>:<HMAC>"; or "" if no key can be had, which must not fail a job."""
    if _read_key() is None:
        with suppress(OSError, RuntimeError):
            _make_key()
    key = _read_key()
    return "" if key is None else _signature(key, config)


def verify(config: str, signature: str) -> bool | None:
    """Whether `config` is what this user signed; None if the signature does not claim to be this user's."""
    key = _read_key()
    if key is None:
        return None
    right = _signature(key, config)
    if signature.partition(":")[0] != right.partition(":")[0]:
        return None
    return hmac.compare_digest(signature.encode(errors="replace"), right.encode())


def _signature(key: bytes, config: str) -> str:
    name = hmac.digest(key, b"name", "sha256")[:4]
    return f"{name.hex()}:{hmac.digest(key, b'config ' + config.encode(errors='surrogatepass'), 'sha256').hex()}"


def _key_path() -> Path:
    state = Path(os.environ.get("XDG_STATE_HOME", ""))
    path = (state if state.is_absolute() else Path.home() / ".local" / "state") / "pqraaa" / "key"
    if not path.is_absolute():  # or an unpacked folder could bring its own
        raise RuntimeError("there is no home folder")
    return path


def _read_key() -> bytes | None:
    with suppress(OSError, RuntimeError):
        path = _key_path()
        if path.stat().st_uid == os.geteuid() and len(key := path.read_bytes()) == _KEY_BYTES:
            return key
    return None


def _make_key() -> None:
    """Of jobs that start at once, the first wins: a link is atomic and replaces nothing, also on NFS."""
    path = _key_path()
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    partial = path.with_name(f"key.{secrets.token_hex(8)}.partial")
    try:
        with os.fdopen(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(secrets.token_bytes(_KEY_BYTES))
            file.flush()
            os.fsync(file.fileno())
        try:
            os.link(partial, path)
        except OSError:
            if not path.exists():  # a file system without hard links
                partial.rename(path)
    finally:
        partial.unlink(missing_ok=True)
