"""Starts the machine's own Chromium, headless, so that it reaches nothing but this machine, and reads its pages."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

_BROWSERS = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = (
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


def start_browser(profile):
    """A driver whose browser keeps its files in `profile`. Without a browser a test skips, or fails under CI."""
    browser, driver = next(filter(None, map(shutil.which, _BROWSERS)), None), shutil.which("chromedriver")
    if not (browser and driver):
        required = os.environ.get("CI") or os.environ.get("REQUIRE_BROWSER")
        (pytest.fail if required else pytest.skip)("no browser on PATH; install chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in (*_FLAGS, f"--user-data-dir={profile}"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # as root, Chromium does not start without it
    # Given the driver's path, Selenium looks for no download.
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


class Page:
    def __init__(self, browser, path):
        self.browser, self.path = browser, path

    def open(self, lattice, suffix=".html", **question):
        path = self.path.with_suffix(suffix)
        lattice.save(path, **question)
        self.browser.get(path.as_uri())

    def one(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def each(self, selector, expression):
        script = f"return [...document.querySelectorAll(arguments[0])].map((e) => {expression})"
        return self.browser.execute_script(script, selector)

    def texts(self, selector):
        return self.each(selector, "e.textContent")

    def nodes(self, selector=""):
        """The tooltips of the nodes on screen."""
        return self.texts(f".current .node{selector}:not(.filtered) > title")

    def findings(self):
        return [" ".join(words.split()) for words in self.each(".finding", "e.innerText")]

    def click_tab(self, name):
        self.one(f"[data-tab={name}]").click()

    def click_finding(self, start):
        [position] = [position for position, words in enumerate(self.findings()) if words.startswith(start)]
        self.one(f".finding:nth-child({position + 1})").click()

    def click_node(self, concept):
        self.one(f".current [data-concept='{concept}'] rect").click()
