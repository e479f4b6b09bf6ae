"""Starts one of the machine's own browsers, headless, so that it reaches nothing but this machine."""

import os
import shutil
from pathlib import Path

from selenium import webdriver
from selenium.webdriver.remote.webdriver import WebDriver

_PROGRAMS = {
    "chromium": (("chromium", "chromium-browser", "google-chrome"), "chromedriver"),
    "firefox": (("firefox-esr", "firefox"), "geckodriver"),
}
_CHROMIUM_FLAGS = (
    "--headless",
    "--window-size=1280,900",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-quic",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
)
_FIREFOX_PREFERENCES: dict[str, str | int | bool] = {
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "browser.download.folderList": 2,
    "browser.download.alwaysOpenPanel": False,
    "browser.download.viewableInternally.enabledTypes": "",
}


def start_browser(name: str, folder: Path, is_dark: bool = False) -> WebDriver:
    """A driver whose browser keeps its files in `folder`, and saves downloads there. Raises `LookupError` without one.

    Selenium is given the driver's path, and so looks for no download.
    """
    programs, driver_name = _PROGRAMS[name]
    program, driver = next(filter(None, map(shutil.which, programs)), None), shutil.which(driver_name)
    if not (program and driver):
        raise LookupError(f"{programs[0]} and {driver_name} are not both on PATH")
    if name == "firefox":
        firefox = webdriver.FirefoxOptions()
        firefox.binary_location = program
        for flag in ("--headless", "--width=1280", "--height=900"):
            firefox.add_argument(flag)
        own: dict[str, str | int | bool] = {
            "browser.download.dir": str(folder),
            "layout.css.prefers-color-scheme.content-override": int(not is_dark),
        }
        for preference, value in (_FIREFOX_PREFERENCES | own).items():
            firefox.set_preference(preference, value)
        return webdriver.Firefox(firefox, webdriver.FirefoxService(driver))
    chromium = webdriver.ChromeOptions()
    chromium.binary_location = program
    chromium.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    chromium.add_experimental_option("prefs", {"download.default_directory": str(folder)})
    scheme = f"--blink-settings=preferredColorScheme={int(not is_dark)}"
    for flag in (*_CHROMIUM_FLAGS, scheme, f"--user-data-dir={folder / 'profile'}"):
        chromium.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        chromium.add_argument("--no-sandbox")  # as root, Chromium does not start without it
    return webdriver.Chrome(chromium, webdriver.ChromeService(driver))
