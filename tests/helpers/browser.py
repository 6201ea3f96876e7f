"""Pages as a real browser lays them out."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
ODD_TEXT = "<img src=x><script>document.title=1</script>&amp;" + "W" * 90
WIDE, PAPER, PHONE = 1100, 700, 375

# The page allows no scripts, so one outside its frame does the measuring.
MEASURE = """<script>onload = () => {
  const found = {};
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument, all = query => [...page.querySelectorAll(query)];
    const box = node => node.getBoundingClientRect();
    const ink = node => { const range = page.createRange(); range.selectNodeContents(node); return box(range); };
    const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    const within = (a, b) =>
      a.left > b.left - 1 && a.right < b.right + 1 && a.top > b.top - 1 && a.bottom < b.bottom + 1;
    const labels = all("svg text, figcaption span");
    found[frame.name] = {
      text: page.body.innerText,
      sections: all("section").sort((a, b) => box(a).top - box(b).top).map(node => node.id),
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      scrolling: all(".table").filter(node => node.scrollWidth > node.clientWidth + 1).length,
      hidden: all(".stacks, #warnings").filter(node => node.scrollWidth > node.clientWidth + 1).length,
      ragged: all("td.n").filter(node => frame.contentWindow.getComputedStyle(node).display === "table-cell")
        .filter(node => node.innerText && Math.abs(ink(node).right - box(node).right) > 1).length,
      columns: all("svg rect").filter(node => box(node).height > 1 && box(node).width > 1).length,
      colours: [...new Set(all("#ages rect").map(node => frame.contentWindow.getComputedStyle(node).fill))].length,
      clipped: all("svg text, svg rect, polyline").filter(node => !within(box(node), box(node.closest("svg")))).length,
      collisions: labels.filter(a => labels.some(b => a !== b && meet(box(a), box(b)))).length,
      active: all("script, img, link, iframe, object, [src], [href]").length,
    };
  }
  document.body.textContent = JSON.stringify(found);
}</script>"""


def browse(page, *flags):
    browser = next(filter(None, map(shutil.which, BROWSERS)), None)
    if browser is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Install Chromium or Chrome, and put it on PATH.")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    line = [browser, *FLAGS, *as_root, f"--user-data-dir={page.with_suffix('.profile')}", *flags, page.as_uri()]
    return subprocess.run(line, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout


def laid_out(desk, pages):
    """What is measured of each page, by its name and width, once it is known to have no fault of layout."""
    frames = "".join(
        f'<iframe name="{name} {width}" width="{width}" height="800" srcdoc="{html.escape(page)}"></iframe>'
        for name, page in pages.items()
        for width in (WIDE, PAPER, PHONE)
    )
    shown = browse(desk.write("frames.html", f'<!doctype html><meta charset="utf-8">{MEASURE}{frames}'), "--dump-dom")
    found = json.loads(html.unescape(re.search("<body>(.*)</body>", shown, re.S)[1]))
    assert len(found) == 3 * len(pages)
    for name, layout in found.items():
        faults = ["overflow", "ragged", "clipped", "collisions", "active", "hidden"]
        faults += ["scrolling"] * name.endswith(str(WIDE))
        seen = {fault: layout[fault] for fault in faults if layout[fault]}
        assert seen == {}, f"{name}: {seen}"
    return found
