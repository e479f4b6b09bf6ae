"""`python -m tests.manual.pictures` takes the manual's pictures of the report again, in Chromium."""

import tempfile
import warnings
from pathlib import Path

import pfca
from benchmarks.browser import start_browser
from tests.studies import CLINICS, COUGH
from tests.tables import EXAMPLES

IMAGES = EXAMPLES.parent / "docs" / "images"

if __name__ == "__main__":
    warnings.simplefilter("ignore", pfca.Notice)
    pages = {
        "report-answer": (pfca.mine_joint(list(CLINICS.values()), study=COUGH), "go({ row: 0 })"),
        "report-lattice": (pfca.mine(EXAMPLES / "clinic.csv"), "go({ concept: 4 })"),
    }
    with tempfile.TemporaryDirectory() as folder, start_browser("chromium", Path(folder)) as browser:
        for name, (lattice, choice) in pages.items():
            lattice.save(page := Path(folder, f"{name}.html"))
            browser.get(page.as_uri())
            browser.execute_script(choice)
            browser.save_screenshot(IMAGES / f"{name}.png")
