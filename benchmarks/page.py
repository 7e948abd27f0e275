"""The browser dashboard with 30 runners: `python -m benchmarks.page [MINUTES]`. Needs Chromium and POSIX."""

import re
import shutil
import signal
import subprocess
import sys
import time

from playwright.sync_api import Browser, expect, sync_playwright

# Everyone's cadence leaves its band for one minute in every two, so that rows reorder and the feed fills.
CADENCES = ",".join(["172", *(f"{150 if minute % 2 else 172}@{60 * minute}" for minute in range(1, 60))])
SQUAD = f"sim://?runners=30&sensors=lower-back,shank-left&cadence={CADENCES}"
RUN = ["run", SQUAD, "--alert", "cadence=160..185", "--web", "0", "--publish", "tcp://127.0.0.1:0"]
FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
COUNT_LONG_TASKS = """() => {
    window.longTasks = 0;
    new PerformanceObserver((list) => (longTasks += list.getEntries().length)).observe({ type: "longtask" });
}"""
WHEN_ALL_STALE_S = """async () => {
    const pause = () => new Promise((resume) => setTimeout(resume, 10));
    while (document.querySelector("#roster .row:not([data-stale])")) await pause();
    return Date.now() / 1000;
}"""
FREEZES, RECOVERY_MS = 7, 4000


class WatchedPage:
    def __init__(self, browser: Browser, address: str, view: str) -> None:
        self.view = view
        self.page = browser.new_page(viewport={"width": 1920, "height": 1080})
        self.page.goto(f"{address}#/{view}")
        expect(self.page.locator(f"#{view}")).to_be_visible(timeout=60_000)
        self.page.evaluate(COUNT_LONG_TASKS)
        self._tools = self.page.context.new_cdp_session(self.page)
        self._tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        self._began_s = time.monotonic()

    def summary(self) -> str:
        self._tools.send("HeapProfiler.collectGarbage")
        found = {one["name"]: one["value"] for one in self._tools.send("Performance.getMetrics")["metrics"]}
        busy = found["TaskDuration"] / (time.monotonic() - self._began_s)
        return (
            f"{self.view}: heap {found['JSHeapUsedSize'] / 1e6:.2f} MB, {found['Nodes']} nodes, "
            f"main thread {busy:.1%} busy, {self.page.evaluate('longTasks')} tasks over 50 ms"
        )


def seconds_until_stale(engine: subprocess.Popen[str], squad: WatchedPage) -> float:
    """With the engine frozen, no message says that anything is wrong."""
    squad.page.wait_for_timeout(RECOVERY_MS)
    expect(squad.page.locator("#roster .row[data-stale]")).to_have_count(0, timeout=60_000)
    engine.send_signal(signal.SIGSTOP)
    stopped_s = time.time()
    try:
        return float(squad.page.evaluate(WHEN_ALL_STALE_S)) - stopped_s
    finally:
        engine.send_signal(signal.SIGCONT)


def main(minutes: int) -> None:
    command = [sys.executable, "-m", "stream_engine", *RUN]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as engine, sync_playwright() as driver:
        try:
            assert engine.stdout
            [address] = re.findall(r"http://\S+", engine.stdout.readline())
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
            squad, detail = (WatchedPage(browser, address, view) for view in ("squad", "detail"))
            for minute in range(1, minutes + 1):
                squad.page.wait_for_timeout(60_000)
                print(f"{minute} min  {squad.summary()}; {detail.summary()}", flush=True)
            delays_s = sorted(round(seconds_until_stale(engine, squad), 2) for _ in range(FREEZES))
            print(f"Seconds from the end of the data until every row was stale: {delays_s}")
        finally:
            engine.terminate()


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
