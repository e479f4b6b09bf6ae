"""The file of one service's secrets: a line NAME=VALUE for each variable."""

from pathlib import Path

from pfca_common.errors import InputError


def read_secrets(path: Path) -> dict[str, str]:
    try:
        lines = path.read_text().splitlines()
    except (OSError, UnicodeDecodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not text"
        raise InputError(f"cannot read {path}: {cause}; `pfca admin setup` writes it (PFCA_SECRETS_FILE)") from None
    return {name: value for name, _, value in (line.partition("=") for line in lines) if name.startswith("PFCA_")}
