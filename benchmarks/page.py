"""How quickly each view of an output folder answers, and how large its report is.

Usage: python -m benchmarks.page DIR, for a folder of 30 days. Fails if a view takes a second, or if the
report reaches 10 MB. DIR is only read. With Chromium on PATH it also times each view until it is drawn.
"""

import shutil
import sys
import time
from pathlib import Path
from urllib.request import urlopen

import orjson

from hypsos.config import Config
from hypsos.runtime.monitoring.server import serving
from hypsos.runtime.output.page import live_page
from hypsos.store.schema import STORE
from hypsos.web.report import report
from hypsos.web.views import TABS
from tests.web.browser import PATIENCE_MS, chromium, drawn

MOST_S = 1.0
MOST_BYTES = 10_000_000


def timed(address: str) -> tuple[float, bytes]:
    start = time.perf_counter()
    with urlopen(address) as reply:
        body = reply.read()
    return time.perf_counter() - start, body


def variants(base: str, view: str) -> list[str]:
    """The view, and its first and last option of every choice."""
    choices = orjson.loads(timed(f"{base}/api/{view}")[1])["choices"].values()
    return [view, *(options[n]["address"] for options in choices for n in (0, -1))]


def drawing_s(base: str, views: list[str]) -> dict[str, float]:
    """From following a link until every plot stands, with the library loaded."""
    seconds = {}
    with chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.goto(f"{base}/channel")
        drawn(page)
        for view in views:
            start = time.perf_counter()
            page.evaluate("(view) => { history.pushState(null, '', view); return show(); }", view)
            drawn(page)
            seconds[view] = time.perf_counter() - start
    return seconds


def main(folder: Path) -> int:
    slowest_s = 0.0
    with serving("127.0.0.1", 0, live_page(folder, Config())) as base:
        stations = orjson.loads(timed(f"{base}/api/stations")[1])["tables"]["stations"]
        views = [*TABS, f"station?station={max(stations, key=lambda row: row['count'])['station']}"]
        first_s = {view: timed(f"{base}/{view}")[0] for view in views}
        shown_s = drawing_s(base, views) if shutil.which("chromium") else {}
        print(f"{'view':10} {'first':>8} {'slowest choice':>15} {'drawn':>8}")
        for view in views:
            worst_s = max(timed(f"{base}/{address}")[0] for address in variants(base, view))
            slowest_s = max(slowest_s, first_s[view], worst_s)
            shown = f"{shown_s[view]:6.2f} s" if shown_s else ""
            print(f"{view.partition('?')[0]:10} {first_s[view]:6.2f} s {worst_s:13.2f} s {shown}")
    start = time.process_time()
    size = len(report(folder, Config()))
    print(f"report: {size / 1e6:.1f} MB in {time.process_time() - start:.1f} s of CPU")
    print(f"store: {(folder / STORE).stat().st_size / 1e6:.1f} MB")
    return int(slowest_s >= MOST_S or size >= MOST_BYTES)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
