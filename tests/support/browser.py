"""The console in a real Chromium, taken from PATH."""

import contextlib
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_OFFLINE = ("--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update")

expect.set_options(timeout=30_000)


@contextlib.contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if not path:
        pytest.skip("no Chromium on PATH: on Debian, apt-get install chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=_OFFLINE) as browser:
        yield browser


@contextlib.contextmanager
def console(browser, url):
    """A page that must raise no error, break no rule of its security policy, and load nothing from elsewhere."""
    problems = []
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("console", lambda line: "Content Security" in line.text and problems.append(line.text))
        page.on("request", lambda request: request.url.startswith(url) or problems.append(request.url))
        page.goto(url)
        yield page
    assert problems == []


def fill(form, **fields):
    """Fill in a form by its fields' names, and submit it with Enter in the last of them that takes text."""
    last = form.locator("button").first
    for name, value in fields.items():
        field = form.locator(f"[name={name}]")
        if name == "side":
            field.and_(form.locator(f"[value={value}]")).check()
        elif field.evaluate("field => field.matches('select')"):
            field.select_option(value)
        else:
            field.fill(value)
            last = field
    last.press("Enter")
