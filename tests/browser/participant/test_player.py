"""The player on a screen that refreshes only when the test says so."""

import base64
import json
import subprocess
import zlib
from itertools import accumulate, cycle, takewhile

import numpy as np
import pytest

from evokelab.experiment.protocol import load_protocol, shipped_protocols
from evokelab.stimulus.clips.catalog import clip_element, shipped_clips
from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import ONSET, Element, Mark, Motion, Plan, Update
from evokelab.stimulus.suitability import check_display
from evokelab.stimulus.waveforms import flicker_track
from tests.support.browser.pages import ROOT, checked_page
from tests.support.browser.painter import FACES, Probes, clip_pictures, level, picture_number

RATES_HZ = [60, 120, 144, 240]
# The painter knows neither pictures nor letters. tests/browser/timing reads those of the tables.
DRAWN_IN_SHAPES = [one for one in shipped_protocols() if one.paradigm != "trial-table"]
BENCH = """
// One player throughout, as on a participant's page, so that each clip is decoded once.
window.screenClock = new evokelab.ManualScheduler(60);
window.player = new evokelab.Player(document.createElement("canvas"), {
  scheduler: screenClock,
  sound: null,
  clipsUrl: "http://localhost/clips/",
});
window.start = async (planJson, display, loaded = true) => {
  const plan = JSON.parse(planJson);
  player.blank();
  screenClock.refreshHz = plan.refresh_hz;
  window.heard = { frames: [], marks: {}, complete: false };
  player.resize(display.width_px, display.height_px);
  player.pxPerMm = display.px_per_mm;
  if (loaded) await player.load(plan);
  player.play(plan, {
    onFrame: (frame, timeMs) => heard.frames.push([frame, timeMs]),
    onMark: (label, dueMs) => (heard.marks[label] = dueMs),
    onComplete: () => (heard.complete = true),
    ...(loaded ? {} : { onError: (error) => (heard.error = error.message) }),
  });
  screenClock.step();
};
window.read = (x, y, width = 1, height = 1) =>
  player.canvas.getContext("2d").getImageData(x, y, width, height).data;
// The Adler-32 sum of every pixel in a box.
window.sumOfBox = ({ left, top, width, height }) => {
  const data = read(left, top, width, height);
  let [a, b] = [1, 0];
  for (let k = 0; k < data.length; k++) b = (b + (a = (a + data[k]) % 65521)) % 65521;
  return b * 65536 + a;
};
window.sumOf = (id) => sumOfBox(player.boxOf(id));
window.greens = (step, corners, side) => {
  screenClock.step(step);
  const green = ([x, y]) => read(x, y, side, side).filter((_, k) => k % 4 === 1);
  return btoa(corners.map((corner) => String.fromCharCode(...green(corner))).join(""));
};
// As one string, since a long list is slow to hand over.
window.film = (steps, pixels) => JSON.stringify(steps.map((step) => {
  screenClock.step(step);
  return pixels.map(([x, y]) => [...read(x, y).slice(0, 3)]);
}));
0
"""


def send_clip(route, **instead):
    answer = instead or {"path": FACES / route.request.url.rpartition("/")[2]}
    route.fulfill(headers={"Access-Control-Allow-Origin": "*"}, **answer)


@pytest.fixture(scope="module")
def bench(browser):
    command = ["node_modules/.bin/esbuild", "frontend/player/index.ts", "--bundle"]
    options = ["--global-name=evokelab", "--log-level=error"]
    bundle = subprocess.check_output([*command, *options], cwd=ROOT, text=True)
    with checked_page(browser) as page:
        page.route("http://localhost/clips/*", send_clip)
        page.add_script_tag(content=bundle)
        page.evaluate(BENCH)
        yield page


def display_at(refresh_hz, width_px=1280, height_px=720):
    size = {"width_px": width_px, "height_px": height_px, "px_per_mm": width_px / 530}
    return Display(refresh_hz=refresh_hz, distance_mm=600, **size)


def start(bench, plan, display):
    bench.evaluate("(given) => start(...given)", [plan.model_dump_json(), display.model_dump()])


def film(bench, frames, pixels):
    """The colours at these pixels when the screen calls back on these frames only."""
    steps = np.diff([-1, *frames]).tolist()
    return np.array(json.loads(bench.evaluate("(given) => film(...given)", [steps, pixels])))


def length_of(plan):
    """One trial, or one period of an endless plan and the first frames of the next."""
    return plan.n_frames or max(t.start_frame + len(t.levels) for t in plan.tracks) + 3


def with_drops(n_frames):
    return list(takewhile(lambda k: k < n_frames, accumulate(cycle([1, 2, 1, 4, 13]), initial=0)))


def wrong_frames(bench, plan, display, frames, planted=None, probes=None):
    probes = probes or Probes(plan, display)
    start(bench, planted or plan, display)
    wrong = (film(bench, frames, probes.pixels) != probes.colors(frames)).any(axis=(1, 2))
    return np.array(frames)[wrong].tolist()


def gallery(display, n_frames=60):
    """Every shape, with every waveform among them, and some on top of others."""
    waves = [("square", 12, 90), ("sine", 8.2, 63), ("reversal", 7.5, 0)]
    tracks = [
        flicker_track(display, hz, phase, waveform=waveform, start_frame=5)
        for waveform, hz, phase in waves
    ]
    looks = [
        {"shape": "rect", "on": [255, 40, 0], "off": [0, 200, 30], "track": 1},
        {"shape": "disc", "track": 1},
        {"shape": "outline", "line_width": 14, "off": None, "level": 0, "track": 0},
        {"shape": "polygon", "points": [[-0.5, 0.5], [0, -0.5], [0.5, 0.5], [0, 0.2]], "track": 0},
        {"shape": "checkerboard", "count": 5, "track": 2},
        {"shape": "rings", "count": 4, "track": 2},
        {"shape": "checkerboard", "count": 4, "track": 1},
    ]
    elements = [
        Element(id=f"e{k}", x=170 + 205 * k, y=330 + 40 * k, width=260, height=240, **look)
        for k, look in enumerate(looks)
    ]
    elements.append(Element(id="line", shape="text", x=800, y=60, width=600, height=50))
    return Plan(
        refresh_hz=display.refresh_hz,
        n_frames=n_frames,
        background=[20, 24, 30],
        elements=elements,
        tracks=tracks,
        marks=[Mark(frame=5, label=ONSET)],
    )


@pytest.mark.parametrize("refresh_hz", RATES_HZ)
@pytest.mark.parametrize("protocol", DRAWN_IN_SHAPES, ids=lambda protocol: protocol.id)
def test_pixels_follow_the_formula_also_after_drops(bench, protocol, refresh_hz):
    display, per_part = display_at(refresh_hz), 2
    if protocol.id == "communicator":
        # It has a hundred keys in four long plans. One cycle shows every bit of their codes.
        protocol, per_part = protocol.with_parameters(find_s=0.2, window_s=2.1), 1
    plans = protocol.stimuli(display)
    assert plans
    if check_display(plans, display).refusal:
        flickers = [f for plan in plans for track in plan.tracks for f in track.flickers]
        assert max(f.frequency_hz for f in flickers) >= refresh_hz / 2
        return
    for plan in plans:
        probes = Probes(plan, display, per_part)
        for frames in (range(length_of(plan)), with_drops(length_of(plan))):
            assert wrong_frames(bench, plan, display, frames, probes=probes) == []


@pytest.mark.parametrize(
    "display",
    [display_at(60), display_at(59.94, 1707, 911), display_at(144, 801, 1100)],
    ids=["plain", "odd size", "upright"],
)
def test_every_shape_and_waveform(bench, display):
    assert wrong_frames(bench, gallery(display), display, range(60)) == []
    # Far past the end of every track's one period.
    assert wrong_frames(bench, gallery(display, None), display, with_drops(900)) == []


@pytest.mark.parametrize("refresh_hz", [120, 144, 240])
def test_modulated_light_holds_its_sidebands_and_2fm_30_db_below(bench, refresh_hz):
    display, protocol = display_at(refresh_hz, 1600, 900), load_protocol("am-arrows")
    plan = protocol.stimuli(display)[0]
    patches = [[int(e.x), int(e.y)] for e in plan.elements if e.id.startswith("key:")]
    start(bench, plan, display)
    levels = film(bench, range(refresh_hz), patches)[..., 1].T / 255

    def leads_db(light):
        """Of each target's weaker sideband, over 2fm and over the strongest other line."""
        p, leads = protocol.parameters, []
        for row, fc, fm in zip(light, p["carriers_hz"], p["modulations_hz"], strict=True):
            amplitude = np.maximum(2 * np.abs(np.fft.rfft(row - row.mean())) / len(row), 1e-9)
            sidebands = [int(fc - fm), int(fc + fm)]
            others = amplitude[int(2 * fm)], np.delete(amplitude, sidebands).max()
            leads.append(20 * np.log10(amplitude[sidebands].min() / np.array(others)))
        return np.array(leads)

    print(f"{refresh_hz} Hz: {leads_db(levels**display.gamma).min(axis=0).round()} dB")
    assert leads_db(levels**display.gamma).min() >= 30
    # Had the levels been the luminance, with no correction for gamma.
    assert leads_db(levels ** (display.gamma**2))[:, 0].max() < 30


def test_a_wrong_level_and_a_shift_would_be_seen(bench):
    display = display_at(60)
    plan, dimmed, shifted = (gallery(display) for _ in range(3))
    dimmed.tracks[1].levels[20] -= 1
    shifted.tracks[0].start_frame += 1
    assert wrong_frames(bench, plan, display, range(60), planted=dimmed) == [25]
    assert len(wrong_frames(bench, plan, display, range(60), planted=shifted)) > 15


def test_a_mark_on_a_dropped_frame_keeps_its_due_time(bench):
    display = display_at(120)
    start(bench, gallery(display), display)
    film(bench, [0, 1, 9, 59, 60], [])
    heard = bench.evaluate("heard")
    assert [frame for frame, _ in heard["frames"]] == [0, 1, 9, 59]
    assert heard["marks"][ONSET] - heard["frames"][0][1] == pytest.approx(5 * 1000 / 120)
    assert heard["complete"] and bench.evaluate("screenClock.idle")


def test_the_photodiode_patch_is_white_from_the_onset_to_the_end(bench):
    display = display_at(60)
    start(bench, gallery(display).with_photodiode(), display)
    corner = film(bench, [0, 4, 5, 59, 60], [[0, 719]])[:, 0]
    assert corner.tolist() == [3 * [level] for level in (0, 0, 255, 255, 0)]


def test_a_physical_size_is_kept(bench):
    display = display_at(60)
    start(bench, gallery(display).model_copy(update={"mm_per_unit": 0.25}), display)
    assert bench.evaluate("player.boxOf('e0').width") == round(260 * 0.25 * display.px_per_mm)


def test_a_group_moves_and_leaves_no_trail(bench):
    display = display_at(60, 1600, 900)
    plan = gallery(display)
    plan.elements[0].group = "car"
    start(bench, plan, display)
    update = Update(motions={"car": Motion(x=0, y=20, vy=600)})
    bench.evaluate("(update) => player.update(update)", update.model_dump())
    film(bench, range(30), [])
    plan.elements[0].y += 20 + 600 * 30 / 60
    probes = Probes(plan, display, per_part=20)
    *seen, left_behind = film(bench, [0], [*probes.pixels, [100, 300]])[0]
    assert np.array_equal(seen, probes.colors([30])[0])
    assert left_behind.tolist() == plan.background


def test_feedback_changes_text_and_wipes_the_old(bench):
    display = display_at(60)
    start(bench, gallery(display), display)
    bench.evaluate("player.stop()")

    def ink(text):
        bench.evaluate("(u) => player.update(u)", Update(texts={"line": text}).model_dump())
        return bench.evaluate("read(0, 0, 1280, 100).filter((v, k) => k % 4 < 3 && v > 30).length")

    assert ink("HELLO") > ink("H") > ink("") == 0


def ink_of(bench, plan, display, text):
    """Where one text element of a plan leaves ink when it is drawn alone, within its box."""
    alone = text.model_copy(update={"on": [255, 255, 255], "level": 255, "track": None})
    start(bench, plan.model_copy(update={"elements": [alone], "background": [0, 0, 0]}), display)
    box, greens = bench.evaluate(
        """(id) => {
          const box = player.boxOf(id);
          const data = read(box.left, box.top, box.width, box.height);
          return [box, data.filter((_, k) => k % 4 === 1).join()];
        }""",
        text.id,
    )
    return np.array(greens.split(","), int).reshape(box["height"], box["width"]) / 255


def outline_of(ink):
    """The height and width of the ink."""
    return np.ptp(np.argwhere(ink > 0.1), axis=0) + 1


LABELS = ["Müde", "ありがとう", "WWWWWW", "שלום לכם", "شكرا جزيلا", "Vie\u0323\u0302t", "😀😀😀😀"]


@pytest.mark.parametrize("size", [(1280, 720), (801, 1100)])
def test_every_label_is_drawn_whole_inside_its_key(bench, size):
    display, keys = display_at(60, *size), [*LABELS, "a" + 6 * "\u0302", "Ja", "Nein", "A", "B"]
    flickers = {"frequencies_hz": [8 + k / 2 for k in range(12)], "phases_deg": []}
    speller = load_protocol("speller32").with_parameters(
        keys=keys, columns=4, copy_text="A", **flickers
    )
    plan = speller.stimuli(display)[0]
    caps = [element for element in plan.elements if element.id.startswith("cap:")]
    assert len(caps) == 12
    for cap in caps:
        ink = ink_of(bench, plan, display, cap)
        assert max(ink[[0, -1]].max(), ink[:, [0, -1]].max()) < 0.1, cap.text
        # With room to spare it has the same shape, so no letter was lost.
        roomy = ink_of(bench, plan, display, cap.model_copy(update={"width": 1500}))
        drawn, whole = outline_of(ink), outline_of(roomy)
        assert drawn == pytest.approx(whole * drawn.max() / whole.max(), abs=2), cap.text
        assert drawn[1] > 0.8 * min(whole[1], ink.shape[1]), cap.text


@pytest.mark.parametrize(("letter", "caret_at"), [("H", -1), ("ם", 0)])
def test_a_long_typed_line_shows_its_end_at_a_size_that_can_be_read(bench, letter, caret_at):
    display = display_at(60)
    plan = gallery(display)

    def ink(text):
        line = plan.elements[-1].model_copy(update={"text": text, "align": "left"})
        return ink_of(bench, plan, display, line)

    long = ink(300 * letter + "_")
    assert np.array_equal(long, ink(letter + "lost" + 300 * letter + "_"))
    assert outline_of(long)[0] > 0.55 * outline_of(ink(letter + "_"))[0]
    # The caret is the lowest ink, and comes last in the direction of reading.
    caret = np.flatnonzero(long[np.flatnonzero(long.max(axis=1) > 0.5)[-1]] > 0.5)
    assert caret[caret_at] == pytest.approx(np.flatnonzero(long.max(axis=0) > 0.5)[caret_at], abs=1)


def test_an_emoji_with_colours_of_its_own_still_flashes(bench):
    display = display_at(60)
    plan = gallery(display)
    look = {"text": "😀█", "track": 0, "off": [51, 51, 51]}
    plan.elements = [plan.elements[-1].model_copy(update=look)]
    # As a font of colour emoji does, which not every machine has.
    bench.evaluate("""() => {
      const { prototype } = CanvasRenderingContext2D;
      const { fillText } = prototype;
      window.undo = () => void (prototype.fillText = fillText);
      prototype.fillText = function (...given) {
        this.fillStyle = "rgb(250, 200, 0)";
        fillText.apply(this, given);
      };
    }""")
    start(bench, plan, display)
    seen = film(bench, range(5, 15), [[x, 48] for x in range(600, 690)])
    bench.evaluate("undo()")
    on_ink = seen[:, seen[..., 0].max(axis=0).argmax()]
    assert np.unique(on_ink, axis=0).tolist() == [[50, 40, 0], [250, 200, 0]]
    assert (seen[:, 0] == plan.background).all()


def test_text_is_measured_before_the_first_frame_and_not_again(bench):
    display = display_at(60)
    plan = gallery(display)
    plan.elements[-1] = plan.elements[-1].model_copy(update={"text": 40 * "W", "track": 1})
    start(bench, plan, display)
    measured = bench.evaluate("""() => {
      const { prototype } = CanvasRenderingContext2D;
      const { measureText } = prototype;
      let calls = 0;
      prototype.measureText = function (text) { calls++; return measureText.call(this, text); };
      film(Array(30).fill(1), []);
      prototype.measureText = measureText;
      return calls;
    }""")
    assert measured == 0


def test_blank_is_black_at_once_and_for_good(bench):
    display = display_at(60)
    start(bench, gallery(display, None), display)
    film(bench, range(8), [])
    is_black = "read(0, 0, 1280, 720).every((value, k) => k % 4 === 3 || value === 0)"
    assert not bench.evaluate(is_black)
    bench.evaluate("player.blank()")
    assert bench.evaluate(is_black) and bench.evaluate("screenClock.idle")
    bench.evaluate("(u) => player.update(u)", Update(levels={"e0": 255}).model_dump())
    assert bench.evaluate(is_black)


def test_a_glide_goes_on_from_where_the_group_is_and_then_stays(bench):
    display = display_at(60, 1600, 900)
    plan = gallery(display, None)
    plan.elements[0].group = "car"
    start(bench, plan, display)
    film(bench, [0], [])
    planned = bench.evaluate("player.boxOf('e0').top")

    def after_gliding(to_y, n_frames):
        update = Update(motions={"car": Motion(x=0, y=to_y, glide_s=0.5)})
        bench.evaluate("(update) => player.update(update)", update.model_dump())
        film(bench, range(n_frames), [])
        return bench.evaluate("player.boxOf('e0').top") - planned

    assert [after_gliding(300, 10), after_gliding(0, 15), after_gliding(80, 45)] == [100, 50, 80]


@pytest.mark.parametrize(("kind", "refresh_hz"), [("faces", 60), ("blurred", 144)])
def test_every_pixel_of_eight_flickering_clips(bench, kind, refresh_hz):
    # A tile is as many pixels wide as a clip, so that no filter stands between the two.
    display = Display(refresh_hz=refresh_hz, width_px=2560, height_px=1440)
    [plan] = load_protocol("face-bci8").with_parameters(kinds=[kind]).stimuli(display)
    tiles = [element for element in plan.elements if element.clip]
    # Each frame of one period of the slowest tile, and then with drops past the end of the loop.
    frames = sorted({*range(refresh_hz // 5), *with_drops(round(4.5 * refresh_hz))[::2]})

    def wanted(tile, frame):
        pixels = np.full((256, 256, 4), [*tile.off, 255], dtype=np.uint8)
        if level(plan, tile, frame, display.gamma):
            picture = clip_pictures(tile.clip.id, tile.clip.blurred)[
                picture_number(plan, tile, frame)
            ]
            block = 256 // len(picture)
            pixels[..., :3] = picture.repeat(block, axis=0).repeat(block, axis=1)
        return zlib.adler32(pixels)

    start(bench, plan, display)
    seen = bench.evaluate(
        "([steps, ids]) => steps.map((step) => (screenClock.step(step), ids.map(sumOf)))",
        [np.diff([-1, *frames]).tolist(), [tile.id for tile in tiles]],
    )
    assert len({tile.clip.id for tile in tiles}) == 8
    assert seen == [[wanted(tile, frame) for tile in tiles] for frame in frames]
    assert len(np.unique(seen)) > 100


@pytest.mark.parametrize("refresh_hz", [60, 144])
def test_the_cars_boards_keep_their_flicker_and_their_places_as_they_move(bench, refresh_hz):
    display = Display(refresh_hz=refresh_hz, width_px=1600, height_px=900)
    [plan] = load_protocol("car8").stimuli(display)
    boards = [e for e in plan.elements if e.shape == "checkerboard"]
    start(bench, plan, display)
    film(bench, [0], [])

    def wanted(board, frame):
        checks = np.indices((6, 6)).sum(axis=0) % 2 == (level(plan, board, frame, 2.2) == 0)
        return np.kron(255 * checks, np.ones((12, 12), int))

    frame, place, n_gliding = 0, np.zeros(2), refresh_hz // 4
    # Each update comes before the glide ends, as in a race, and some frames are dropped.
    for aim in ([29, 0], [47, -22], [31, -53], [-8, -47]):
        update = Update(motions={"vehicle": Motion(x=aim[0], y=aim[1], glide_s=0.25)})
        bench.evaluate("(update) => player.update(update)", update.model_dump())
        since, origin = frame, place
        for step in (1, 1, 1, 3, 1):
            frame += step
            place = origin + (aim - origin) * (frame - since) / n_gliding
            corners = [np.floor(place + [b.x - 36, b.y - 36] + 0.5).tolist() for b in boards]
            seen = bench.evaluate("(given) => greens(...given)", [step, corners, 72])
            seen = np.frombuffer(base64.b64decode(seen), np.uint8).reshape(8, 72, 72)
            wrong = seen != [wanted(board, frame) for board in boards]
            # But for the fixation dot.
            wrong[:, 34:38, 34:38] = False
            assert not wrong.any(), f"frame {frame}"

    # Nothing is left behind: the canvas is that of a plan drawn in this place.
    moved = bench.evaluate("sumOfBox({left: 0, top: 0, width: 1600, height: 900})")
    start(bench, plan, display)
    film(bench, [0], [])
    update = Update(motions={"vehicle": Motion(x=place[0], y=place[1])})
    bench.evaluate("(update) => player.update(update)", update.model_dump())
    bench.evaluate(
        "(n) => { screenClock.step(n); player.resize(1, 1); player.resize(1600, 900); }", frame
    )
    assert bench.evaluate("sumOfBox({left: 0, top: 0, width: 1600, height: 900})") == moved


def test_no_frame_is_drawn_until_a_clip_is_decoded_or_after_a_stop(bench):
    display, asked = display_at(60), []
    bench.route("**/late-*.webp", lambda route: asked.append(route))

    def begin(name):
        plan, clip = gallery(display), shipped_clips()["joy-smile"].model_copy(update={"id": name})
        plan.elements.append(clip_element("face", clip, 800, 450, 200, track=0))
        with bench.expect_request(f"**/{name}.webp"):
            given = [plan.model_dump_json(), display.model_dump(), False]
            bench.evaluate("(given) => start(...given)", given)
        film(bench, range(5), [])
        assert bench.evaluate("heard.frames") == []
        return plan.model_dump()

    def arrive(plan, **answer):
        send_clip(asked.pop(), **answer)
        bench.evaluate("async (plan) => { await player.load(plan).catch(() => {}); }", plan)
        film(bench, range(4), [])
        return [frame for frame, _ in bench.evaluate("heard.frames")]

    assert arrive(begin("late-1"), path=FACES / "joy-smile.webp") == [0, 1, 2]
    plan = begin("late-2")
    bench.evaluate("player.blank()")
    assert arrive(plan, path=FACES / "joy-smile.webp") == []
    assert bench.evaluate("read(640, 360)[0]") == 0
