"""The console's frame times in Chromium, over a fleet that flies in real time."""

from __future__ import annotations

import asyncio
import math
import shutil
import sys
import time
from collections.abc import Awaitable, Callable

import numpy as np
from playwright.async_api import CDPSession, Page, async_playwright

from benchmarks.growth import town
from benchmarks.harness import Options, planned_by, table
from persistcov_ros.console.server import Console
from persistcov_ros.model.requests import Reply
from persistcov_ros.planning.warm_up import warm_up
from persistcov_ros.ros.mission_view import HEARS, MissionView
from persistcov_ros.sim.world import World

_UNDER_WAY_BY = 40.0  # s
_LAPTOP = {"width": 1366, "height": 768}
_LATE = 50.0  # ms; the page moves its vehicles this often

# The browser calls back before each frame, and later if the last one is not drawn yet.
_FRAME_TIMES = """seconds => new Promise((done) => {
  const times = [];
  const note = (t) => (times.push(t), t - times[0] < 1000 * seconds ? requestAnimationFrame(note) : done(times));
  requestAnimationFrame(note);
})"""  # noqa: E501


async def _fly(world: World) -> None:
    began = time.monotonic() - world.now
    while True:
        world.tick()
        await asyncio.sleep(began + world.now - time.monotonic())


async def _watch(page: Page) -> None:
    await asyncio.Event().wait()


async def _drag(page: Page) -> None:
    """In circles, so that the ground is drawn anew for every frame too."""
    await page.mouse.move(560, 400)
    await page.mouse.down()
    while True:
        turn = 3.0 * time.monotonic()
        await page.mouse.move(500 + 60 * math.cos(turn), 400 + 60 * math.sin(turn))


async def _frame_times(
    page: Page, operator: Callable[[Page], Awaitable[None]], seconds: float
) -> np.ndarray:
    acting = asyncio.ensure_future(operator(page))
    try:
        return np.diff(await page.evaluate(_FRAME_TIMES, seconds))
    finally:
        acting.cancel()


async def _cpu_seconds(tools: CDPSession) -> float:
    """Of the page's own thread, which runs its scripts and draws its map."""
    metrics = (await tools.send("Performance.getMetrics"))["metrics"]
    return float(next(each["value"] for each in metrics if each["name"] == "TaskDuration"))


async def _rows(chromium: str, vehicles: int, seconds: float) -> list[list[object]]:
    mission = planned_by(town(vehicles, vehicles, 5.0), "paper")  # leaves the browser the CPU
    warm_up(mission)
    console = Console(MissionView(mission), lambda _: Reply(False), time.monotonic)
    world = World(mission, listen=lambda m: console.receive(m) if isinstance(m, HEARS) else None)
    while world.now < _UNDER_WAY_BY:
        world.tick()
    rows: list[list[object]] = []
    async with console.serving("127.0.0.1", 0, "bench") as url, async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = await browser.new_page(viewport=_LAPTOP)
        flying = asyncio.ensure_future(_fly(world))
        await page.goto(url)
        await page.get_by_text(f"{vehicles} of {vehicles} aloft").wait_for()
        tools = await page.context.new_cdp_session(page)
        await tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        for doing, operator in (("watching", _watch), ("dragging the map", _drag)):
            before = await _cpu_seconds(tools)
            times = await _frame_times(page, operator, seconds)
            busy = f"{100 * (await _cpu_seconds(tools) - before) / seconds:.0f}"
            figures = (f"{ms:.0f}" for ms in np.percentile(times, [50, 99, 100]))
            late = int((times > _LATE + 1).sum())
            rows.append([vehicles, doing, len(times), *figures, late, busy])
        flying.cancel()
        await browser.close()
    return rows


def run(options: Options) -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        sys.exit("This needs Chromium: sudo apt-get install chromium")
    fleets, seconds = options.size(((5, 50), 15.0), ((1,), 0.3))
    rows = [row for vehicles in fleets for row in asyncio.run(_rows(chromium, vehicles, seconds))]
    header = ["vehicles", "operator", "frames", "median", "99th percentile", "longest"]
    table("Time between frames, ms", [*header, f"over {_LATE:g} ms", "page, % of a core"], rows)
