"""The reports, in a real browser."""

import os
import re
import shutil
import subprocess
from pathlib import Path

FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
)


def rendered(report):
    """The page after loading. A screenshot is left beside it."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    assert browser, "these tests need Chromium"
    report = Path(report).resolve()
    flags = [*FLAGS.split(), "disable-sync", "no-proxy-server", "host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"user-data-dir={report.parent}/profile", *(["no-sandbox"] if os.geteuid() == 0 else [])]
    flags += ["window-size=1200,2400", f"screenshot={report.with_suffix('.png')}", "dump-dom"]
    page = subprocess.check_output([browser, *(f"--{flag}" for flag in flags), report.as_uri()], timeout=120)
    assert report.with_suffix(".png").stat().st_size > 20_000
    assert not re.search(r"<[^>]* (src|href)=", page.decode())
    return page.decode()


def test_a_run_is_drawn(tare):
    subprocess.run([tare, "train", "gridworld:slip=0.2", "--out", "run"], check=True)
    page = rendered("run/report.html")
    assert page.count("<svg") == 4 and "The closest decisions" in page and "↓" in page


def test_a_benchmark_is_drawn(tare):
    subprocess.run([tare, "bench", "quick", "--seeds", "5", "--out", "bench"], check=True)
    page = rendered("bench/report.html")
    assert page.count("<svg") == 4 and "<polygon" in page and "q-learning-tuned" in page


def test_labels_that_are_html_stay_text(tare):
    labels = ["<script>document.title='ran'</script>", "</svg><img src=x onerror=document.title='ran'>"]
    rows = [f"{state},{action},{action},1,{len(action)}" for state in labels for action in labels]
    Path("<b>m.csv").write_text("\n".join(["state,action,next_state,probability,reward", *rows]))
    subprocess.run([tare, "train", "<b>m.csv", "--out", "run"], check=True)
    page = rendered("run/report.html")
    assert "<title>&lt;b&gt;m.csv" in page and "&lt;script&gt;document.title" in page
    assert not re.search("<(script|img|b)[ >]", page)
