"""A real Chromium that stays off the network."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support import require_program

PATIENCE_MS = 120_000
FLAGS = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip


@contextmanager
def chromium():
    program = require_program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS, timeout=PATIENCE_MS)
        yield browser
        browser.close()


def drawn(page):
    """Wait until every plot of the view stands."""
    page.locator(".plot:not([data-drawn])").first.wait_for(state="detached", timeout=PATIENCE_MS)
