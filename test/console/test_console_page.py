"""The page in a real browser, over the real System Manager, planner and bridges in fast time."""

import io
import math
import sqlite3
from dataclasses import replace

import pytest
from PIL import Image
from playwright.sync_api import expect
from support.browser import LAPTOP, TABLET, ServedConsole, chromium, click_map, colour_at, open_page
from support.cameras import plot
from support.flights import wait_for
from support.run_folders import YARD

from persistcov_ros.console.tiles import open_tiles
from persistcov_ros.model.messages import (
    Event,
    FleetStatus,
    Level,
    Order,
    Phase,
    Picture,
    VehicleState,
    VehicleStatus,
)
from persistcov_ros.model.requests import Action, Direct
from persistcov_ros.model.script import Fault, FaultKind
from persistcov_ros.model.sensing.camera import PictureStatus
from persistcov_ros.record.report import scene

LOW_YARD = replace(YARD, altitude=12.0)
MARKUP = "<img src=x onerror=throw(1)></script>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def row(page, name):
    return page.locator(f"[data-vehicle={name}]")


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def confirm(page):
    page.click("#confirm")
    expect(page.locator("#sheet")).to_be_hidden()


def start(page):
    expect(page.locator("#state")).to_have_text("2 of 2 ready")
    press(page, "Start")
    confirm(page)
    expect(row(page, "alpha")).to_contain_text("Covering")


def test_an_operator_runs_a_whole_watch_and_is_asked_before_anything_arms(browser):
    with ServedConsole(LOW_YARD) as served, open_page(browser, served.url) as page:
        expect(page.locator("#preflight details").first).to_contain_text("All passed")
        press(page, "Start")
        expect(page.locator("#sheet")).to_contain_text("Propellers will turn")
        page.keyboard.press("Enter")  # lands on Cancel
        expect(page.locator("#sheet")).to_be_hidden()
        assert served.asked == []
        start(page)
        shown = "map.vehicles.some(v => v.plan.length && v.stop?.length && v.goal && v.covering)"
        wait_for(lambda: page.evaluate(shown), "a plan, its stop and its goal")

        press(page, "Land all")
        press(page, "Hold all")  # one click, even while a question is open
        expect(page.locator("#state")).to_have_text("Holding")
        assert served.asked[1:] == [Direct(Action.HOLD)]
        press(page, "Resume all")
        confirm(page)
        press(row(page, "bravo"), "Hold")
        press(row(page, "bravo"), "Resume")
        confirm(page)
        press(row(page, "alpha"), "Recall")
        expect(row(page, "alpha")).to_contain_text("On the ground")
        press(row(page, "alpha"), "Relaunch")
        assert served.asked[-1] == Direct(Action.RECALL, "alpha")
        confirm(page)
        expect(row(page, "alpha")).to_contain_text("Covering")

        press(page, "Add vehicle")
        page.fill("[name=name]", "charlie")
        click_map(page, (60, -20))
        page.click("#confirm")
        expect(page.locator("#reply")).to_contain_text("refused – charlie has no link")  # noqa: RUF001
        page.fill("[name=link]", "udpin://127.0.0.1:14550")
        confirm(page)
        expect(row(page, "charlie")).to_contain_text("Covering")
        press(page, "Land all")
        confirm(page)
        expect(page.locator("#state")).to_have_text("Finished")


def test_areas_are_drawn_refused_with_a_reason_and_deleted_on_a_tablet(browser):
    with (
        ServedConsole(LOW_YARD) as served,
        open_page(browser, served.url, TABLET, has_touch=True) as page,
    ):
        expect(page.locator("#state")).to_have_text("2 of 2 ready")
        press(page, "Draw keep-out")
        click_map(page, (100, 20), (140, 60), (140, 20), (100, 60))
        page.click("#confirm")
        expect(page.locator("#reply")).to_contain_text("crosses itself")
        press(page, "Undo point")
        confirm(page)
        press(page, "Draw zone")
        page.fill("[name=name]", MARKUP)
        page.fill("[name=lifetime]", "1:30")
        click_map(page, (150, 20), (190, 20), (190, 60))
        confirm(page)
        expect(page.locator("#areas")).to_contain_text(f"{MARKUP}Zone, 90 s")
        assert served.asked[0].area.polygon.bounds == pytest.approx((100, 20, 140, 60), abs=0.6)

        click_map(page, (132, 30))
        expect(page.locator("#sheet")).to_contain_text("keep-out 1")
        confirm(page)
        expect(page.locator("#areas")).not_to_contain_text("keep-out 1")
        assert page.locator("img").count() == 0


def test_a_road_and_a_fence_are_drawn_as_lines_with_a_width(browser):
    with ServedConsole(YARD, flying=False) as served, open_page(browser, served.url) as page:
        expect(page.locator("#areas")).to_contain_text("mast")
        press(page, "Draw keep-out")
        click_map(page, (100, 20), (160, 20))
        expect(page.locator("#confirm")).to_be_disabled()
        page.fill("[name=width]", "12")
        confirm(page)
        press(page, "Draw zone")
        page.fill("[name=width]", "10")
        click_map(page, (20, 20), (80, 20), (80, 80), (20, 80), (20, 20))
        confirm(page)
    road, fence = (request.area.polygon for request in served.asked)
    assert road.bounds == pytest.approx((94, 14, 166, 26), abs=0.6)
    assert fence.interiors[0].bounds == pytest.approx((25, 25, 75, 75), abs=0.6)


def test_spare_pads_and_a_vehicle_that_returns_by_itself_are_shown(browser):
    mission = replace(LOW_YARD, spare_pads=((180.0, -20.0),))
    state = VehicleState("alpha", 9.0, Phase.RETURNING, 9.0, (40, 40, 22), (3, 0, 0), (0, -20))
    status = FleetStatus(
        9.0, 9.0, (VehicleStatus(state, Order.HOLD, False, ()),), 0, 0, 0, 50, True, ()
    )
    with ServedConsole(mission, flying=False) as served, open_page(browser, served.url) as page:
        served.console.receive(status)
        expect(row(page, "alpha")).to_contain_text("Returning by itself")
        expect(page.locator("#legend")).to_contain_text("Spare pad")
        opacity = "at => map.air.getImageData(...map.toPixel(at).map(Math.round), 1, 1).data[3]"
        wait_for(lambda: page.evaluate(opacity, [180, -20]) == 255, "the spare pad")
        assert page.evaluate(opacity, [200, -20]) == 0
        assert page.evaluate("Object.keys(PHASES).sort()") == sorted(phase.value for phase in Phase)


def test_faults_expiry_and_silence_all_show(browser):
    with ServedConsole(LOW_YARD) as served, open_page(browser, served.url) as page:
        start(page)
        served.inject(Fault(FaultKind.LOSE_LINK, "bravo", 1e6))
        expect(page.locator("#alerts")).to_contain_text("bravo has lost its link")
        expect(row(page, "bravo")).to_contain_text("Link lost")
        assert page.evaluate("fleet.status.vehicles[1].region.length") > 0
        press(page, "Hold all")
        expect(page.locator("#expired")).to_have_class("bad")
        expired = list(scene.rgb(scene.EXPIRED_COLOUR))
        spots = [(east, north) for east in (33, 45, 67) for north in (41, 52, 63)]
        wait_for(lambda: expired in [colour_at(page, spot) for spot in spots], "expired cells")

        served.flying = False
        expect(page.locator("#stale")).to_contain_text("No word from")
        expect(page.locator("#state")).to_have_text("No data")
        served.flying = True
        expect(page.locator("#stale")).to_be_hidden()
        served.__exit__()
        expect(page.locator("#stale")).to_contain_text("the console node")
        press(page, "Hold all")
        expect(page.locator("#reply")).to_contain_text("not confirmed")


def test_the_picture_looks_stale_within_two_seconds_of_the_last_status(browser):
    with ServedConsole(LOW_YARD) as served, open_page(browser, "data:,") as blank:
        page = blank.context.new_page()
        page.clock.install()
        page.goto(served.url)
        expect(page.locator("#stale")).to_be_hidden()
        served.__exit__()
        page.clock.pause_at(page.evaluate("Date.now() / 1000") + 1)
        page.evaluate("[connection.answeredAt, connection.statusAge] = [performance.now(), 0]")
        page.clock.run_for(1000)
        assert page.locator("#stale").is_hidden()
        page.clock.run_for(900)
        assert page.locator("#stale").is_visible()


@pytest.mark.parametrize("viewport", [LAPTOP, TABLET, {"width": 1024, "height": 700}])
def test_hold_all_stays_in_view_and_names_stay_text(browser, viewport):
    vehicles = (replace(YARD.vehicles[0], name=MARKUP), YARD.vehicles[1])
    mission = replace(YARD, name=MARKUP * 5, vehicles=vehicles)
    with ServedConsole(mission) as served, open_page(browser, served.url, viewport) as page:
        served.console.receive(Event(0.0, Level.WARN, "odd", MARKUP))
        expect(page.locator("#vehicles b").first).to_have_text(MARKUP)
        expect(page.locator("#log")).to_contain_text(MARKUP)
        expect(page.locator("#hold-all")).to_be_in_viewport(ratio=1)
        assert page.locator("img").count() == 0


def test_imagery_from_an_mbtiles_file_lies_where_it_belongs(browser, tmp_path):
    """One red tile among blue ones: its corner must lie within a metre of the truth."""
    zoom, corner = 19, (274525, 183547)
    with sqlite3.connect(tmp_path / "site.mbtiles") as database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("INSERT INTO metadata VALUES ('attribution', '<b>&copy; Survey</b>')")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        for dx in range(-2, 3):
            for dy in range(-2, 3):
                image = io.BytesIO()
                Image.new("RGB", (256, 256), "blue" if dx or dy else "red").save(image, "PNG")
                place = (zoom, corner[0] + dx, 2**zoom - 1 - corner[1] - dy)
                database.execute(
                    "INSERT INTO tiles VALUES (?, ?, ?, ?)", (*place, image.getvalue())
                )
    lon = corner[0] / 2**zoom * 360 - 180
    lat = math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * corner[1] / 2**zoom))))
    east, north = YARD.origin.to_local(lat, lon)
    tiles = open_tiles(str(tmp_path / "site.mbtiles"))
    with ServedConsole(YARD, tiles, flying=False) as served, open_page(browser, served.url) as page:
        expect(page.locator("#legend")).to_contain_text("© Survey")
        expect(page.locator("#areas")).to_contain_text("mast")
        spots = [(east + 1, north - 1), (east - 1, north - 1), (east + 1, north + 1)]
        expected = [[255, 0, 0], [0, 0, 255], [0, 0, 255]]
        wait_for(lambda: [colour_at(page, spot) for spot in spots] == expected, "tiles", timeout=30)


def test_a_click_on_the_map_tells_of_the_last_picture_of_that_place(browser):
    mission = plot()
    with ServedConsole(mission, flying=False) as served, open_page(browser, served.url) as page:

        def picture(t, number, status=PictureStatus.CONFIRMED, east=40.0, sure=True):
            place = east, 25.0, mission.altitude
            served.console.receive(Picture("alpha", t, place, 0.0, number, status, MARKUP, sure))

        picture(1070.0, 8)
        picture(1060.0, 7)  # sent again, late
        picture(1080.0, 9, PictureStatus.OBLIQUE)
        picture(1081.0, 10, sure=False)
        picture(1090.0, 11, PictureStatus.TRIGGERED, east=70.0)
        state = VehicleState("alpha", 1100, Phase.FLYING, 1100, (0, 70, 12), (0, 0, 0), (10, -20))
        fleet = (VehicleStatus(state, Order.COVER, False, ()),)
        served.console.receive(FleetStatus(1100.0, 100.0, fleet, 0.1, 0.0, 0.1, 20.0, True, ()))
        expect(row(page, "alpha")).to_be_visible()

        card = page.locator("#map .picture")
        click_map(page, (40, 35))  # a picture is 24 m across and 17 m along
        expect(card).to_contain_text("Photographed at 1:10, 0:30 ago")
        expect(card).to_contain_text(f"By alpha: picture 8{MARKUP}")
        expect(card).not_to_contain_text("Only triggered")
        click_map(page, (50, 25))
        expect(card).to_contain_text("No picture of this place yet")
        click_map(page, (70, 25))
        expect(card).to_contain_text("Only triggered")
        press(card, "Close")
        expect(card).to_be_hidden()
