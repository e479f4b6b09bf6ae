"""Study files for tests."""

import atexit
import tempfile
from pathlib import Path

from pfca.sources import read_whole
from pfca.study.loading import load_study
from pfca_common.options.read_options import ReadOptions
from tests.tables import EXAMPLES

COUGH, CLINICS = EXAMPLES / "cough.toml", {name: EXAMPLES / f"{name}.csv" for name in ("north", "south")}
_FOLDER = tempfile.TemporaryDirectory()
atexit.register(_FOLDER.cleanup)


def study_file(text):
    path = Path(tempfile.mkdtemp(dir=_FOLDER.name), "study.toml")
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def study_of(text):
    return load_study(study_file(text))


def reading(table, study, **options):
    return read_whole(table.encode() if isinstance(table, str) else table, ReadOptions(**options), study_of(study), len)


def rows(table, study, **options):
    """Each object's attributes, with spaces between."""
    context = reading(table, study, **options).context
    return [
        " ".join(name for name, has in zip(context.attributes, row, strict=True) if has) for row in context.incidence
    ]


def edited(study, folder, *changes):
    """A copy of a study file, in which each pair of `changes` replaces a text."""
    text = Path(study).read_text()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    (path := folder / f"study-{len(list(folder.iterdir()))}.toml").write_text(text)
    return path
