"""A look and a crewed aircraft in a real browser, over a fleet in fast time."""

from dataclasses import replace

from playwright.sync_api import expect
from support.browser import ServedConsole, chromium, click_map, open_page
from support.flights import wait_for
from support.run_folders import YARD

from persistcov_ros.model.surroundings.aircraft import Overflight, TrafficSettings

MISSION = replace(YARD, altitude=12.0, traffic=TrafficSettings(5.0))
COUNT_TONES = """() => {
    const start = OscillatorNode.prototype.start;
    window.tones = 0;
    OscillatorNode.prototype.start = function (when) { window.tones++; start.call(this, when); };
}"""


def test_a_look_is_ordered_with_a_click_and_an_aircraft_is_shown_and_sounded():
    with (
        ServedConsole(MISSION) as served,
        chromium() as browser,
        open_page(browser, served.url) as page,
    ):
        page.evaluate(COUNT_TONES)
        expect(page.locator("#state")).to_have_text("2 of 2 ready")
        page.click("#start")
        page.click("#confirm")
        expect(page.locator("#state")).to_have_text("2 of 2 aloft")

        point = MISSION.site.zones[0].polygon.representative_point().coords[0]
        page.click("#look")
        page.fill("[name=for]", "1 h")
        click_map(page, point)
        page.click("#confirm")
        expect(page.locator("#reply")).to_contain_text("in view in")
        expect(page.locator("#looks")).to_contain_text("In view")
        expect(page.locator("#vehicles")).to_contain_text("On a look")
        page.get_by_role("button", name="+1 min").click()
        expect(page.locator("#reply")).to_contain_text("now lasts 3660 s")
        assert page.evaluate("tones") == 0

        helicopter = Overflight("REGA7", (-400.0, 0.0, 70.0), (300.0, 0.0, 70.0), 0.2)
        served.overfly(helicopter)
        expect(page.locator("#alerts")).to_contain_text("giving way to the aircraft REGA7")
        expect(page.locator("#vehicles")).to_contain_text("Giving way")
        assert page.evaluate("airTraffic.aircraft.map(a => [a.name, a.givenWay])") == [
            ["REGA7", True]
        ]
        wait_for(lambda: page.evaluate("tones"), "the sound")
        page.get_by_role("button", name="Silence").click()
        expect(page.locator("#sound")).to_be_hidden()
        page.get_by_role("button", name="End", exact=True).click()
        expect(page.locator("#log")).to_contain_text("look-1 is cancelled")
