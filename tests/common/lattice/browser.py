"""Reads and drives a page in Chromium, or with `PFCA_TEST_BROWSER=firefox` in Firefox."""

import os
from urllib.parse import parse_qsl, urlsplit

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By

from benchmarks.browser import start_browser
from tests.cluster import until

BROWSER = os.environ.get("PFCA_TEST_BROWSER", "chromium")


def lacking(what):
    """Skip the test, or under CI fail it."""
    required = os.environ.get("CI") or os.environ.get("REQUIRE_BROWSER")
    (pytest.fail if required else pytest.skip)(f"{what}; see CONTRIBUTING.md")


def started(folder, is_dark=False):
    try:
        browser = start_browser(BROWSER, folder, is_dark)
    except LookupError as error:
        lacking(error)
    browser.folder = folder
    return browser


class Page:
    def __init__(self, browser, path):
        self.browser, self.path = browser, path

    def open(self, lattice, suffix=".html", address="", screen=None, **question):
        """With a `screen`, the page is shown in a frame of that width and height."""
        path = self.path.with_suffix(suffix)
        lattice.save(path, **question)
        if screen:
            frame = f'<body style="margin: 0"><iframe src="{path.name}" frameborder="0" width="%d" height="%d">'
            (path := path.with_name("screen.html")).write_text(frame % screen)
        self.visit(path.as_uri() + address)
        if screen:
            self.browser.switch_to.frame(0)

    def visit(self, url):
        self.browser.get("about:blank")  # or a change of the fragment alone would load nothing
        self.browser.get(url)
        self.run("window.faults = []; addEventListener('error', (event) => faults.push(event.message))")

    def resize(self, width):
        self.browser.switch_to.parent_frame()
        self.each("iframe", f"e.width = {width}")
        self.browser.switch_to.frame(0)
        until(lambda: self.run("return innerWidth") == width)
        self.await_frame()

    def await_frame(self):
        self.browser.execute_async_script("requestAnimationFrame(() => setTimeout(arguments[0]))")

    def run(self, script, *arguments):
        """In Firefox, the script sees the page's functions, but not its constants and variables."""
        return self.browser.execute_script(script, *arguments)

    def faults(self):
        """What the page's script has thrown. Chromium also tells what the page's policy has blocked."""
        logged = self.browser.get_log("browser") if BROWSER == "chromium" else []
        return [entry for entry in logged if entry["level"] != "DEBUG"] + self.run("return window.faults ?? []")

    @property
    def address(self):
        return dict(parse_qsl(urlsplit(self.browser.current_url).fragment))

    @property
    def fragment(self):
        return "#" + self.browser.current_url.partition("#")[2]

    def back(self):
        self.run("window.isBack = false; addEventListener('popstate', () => window.isBack = true)")
        self.browser.back()
        until(lambda: self.run("return window.isBack ?? true"), 10)

    def press(self, *keys):
        ActionChains(self.browser, duration=0).send_keys(*keys).perform()

    def retype(self, box, text):
        self.one(box).send_keys(Keys.CONTROL, "a")
        self.one(box).send_keys(text)

    def intent(self):
        return self.texts("#panel .chip.attribute")

    def is_focused(self, selector):
        return self.run("return document.activeElement.matches(arguments[0])", selector)

    def click(self, selector, text):
        """Click the one element with this text."""
        script = "return [...document.querySelectorAll(arguments[0])].filter((e) => e.textContent === arguments[1])"
        [element] = self.run(script, selector, text)
        element.click()

    def saved(self, button, name):
        """The bytes of the file that a button saves."""
        (path := self.browser.folder / name).unlink(missing_ok=True)
        self.one(button).click()
        until(lambda: path.exists() and path.stat().st_size, 20)
        return path.read_bytes()

    def exposures(self):
        """The names in each row of the plot that is shown."""
        names = "[...e.querySelectorAll('.name')].map((name) => name.textContent).join(', ')"
        return list(filter(None, self.each(".rule", f"e.checkVisibility() && {names}")))

    def one(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def each(self, selector, expression):
        return self.run(f"return [...document.querySelectorAll(arguments[0])].map((e) => {expression})", selector)

    def texts(self, selector):
        return self.each(selector, "e.textContent.replaceAll('\\xa0', ' ')")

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
