// Tests that whatever one switch sends stops the flicker, and that only a carer presses a button.
import * as fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { SingleSwitch } from "./single-switch";

afterEach(() => vi.useRealTimers());

/** A page whose Resume button covers x and y from 100 to 200. */
function page(inUse = true) {
  vi.useFakeTimers();
  const window = new EventTarget();
  const state = { stimulating: true, nowMs: 0 };
  const send = (type: string, target: object, fields: object = {}) => {
    const event = new Event(type, { cancelable: true });
    for (const [name, value] of Object.entries({ target, timeStamp: state.nowMs, ...fields })) {
      Object.defineProperty(event, name, { value });
    }
    return window.dispatchEvent(event);
  };
  const button = (onClick: () => void, dataset = {}) => {
    const control = {
      dataset,
      closest: (selector: string) => (selector.includes("button") ? control : null),
      getBoundingClientRect: () => ({ left: 100, right: 200, top: 100, bottom: 200 }),
      click: () => send("click", control) && onClick(),
    };
    return control;
  };
  const resume = button(() => {
    state.stimulating = true;
  });
  const callbacks = {
    isInUse: () => inUse,
    isStimulating: () => state.stimulating,
    onPress: () => {
      state.stimulating = false;
    },
    onChange: () => {},
  };
  const guard = new SingleSwitch(window, callbacks, new AbortController().signal);
  const confirm = button(() => guard.confirm(), { confirms: "" });
  const at = (x: number, pointerType = "mouse") => ({ clientX: x, clientY: 150, pointerType });
  const move = (x: number) => send("pointermove", x < 100 ? {} : resume, at(x));
  const press = (pointerType = "mouse", control = resume, button = 0) => {
    send("pointerdown", control, { ...at(150, pointerType), button });
    if (button === 0) control.click();
  };
  /** The Resume button has the focus, so the browser clicks it unless that is prevented. */
  const key = (name: string, more = {}) => {
    if (send("keydown", resume, { key: name, ...more }) && [" ", "Enter"].includes(name)) {
      resume.click();
    }
  };
  return { state, guard, send, move, press, key, confirm };
}

type Page = ReturnType<typeof page>;
const SWITCHES: Record<string, (on: Page, held: boolean) => void> = {
  space: (on, repeat) => on.key(" ", { repeat }),
  enter: (on, repeat) => on.key("Enter", { repeat }),
  tab: (on, repeat) => on.key("Tab", { repeat }),
  shift: (on, repeat) => on.key("Shift", { repeat, shiftKey: true }),
  "left button": (on) => on.press(),
  "right button": (on) => on.press("mouse", undefined, 2),
  "button of a mouse that trembles": (on, left) => {
    on.move(left ? 147 : 153);
    on.press();
  },
  touch: (on) => on.press("touch"),
};

test.each(Object.entries(SWITCHES))("%s stops, and never starts again", (_, send) => {
  const presses = fc.array(fc.tuple(fc.nat(20_000), fc.boolean()));
  const property = fc.property(presses, (later) => {
    const on = page();
    for (const [waitMs, held] of [[0, false] as const, ...later]) {
      on.state.nowMs += waitMs;
      send(on, held);
      expect(on.state.stimulating).toBe(false);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

test("a carer's click or double click goes on, and the next press there stops for good", () => {
  const on = page();
  on.key(" ");
  on.move(20);
  on.move(150);
  on.press();
  on.state.nowMs += 200;
  on.press();
  expect(on.state.stimulating).toBe(true);
  on.state.nowMs += 1000;
  on.press();
  on.press();
  expect(on.state.stimulating).toBe(false);
});

test.each([
  { clientX: 150, button: 2 },
  { clientX: 20, button: 0 },
])("a press just after a carer's click stops, if it is no double click: %o", (press) => {
  const on = page();
  on.key(" ");
  on.move(20);
  on.move(150);
  on.press();
  expect(on.state.stimulating).toBe(true);
  on.send("pointerdown", {}, { clientY: 150, ...press });
  expect(on.state.stimulating).toBe(false);
});

test("a mouse that was left on the button does not count", () => {
  const on = page();
  on.key(" ");
  on.move(20);
  on.move(150);
  on.state.nowMs += 6000;
  on.press();
  expect(on.state.stimulating).toBe(false);
});

test("a touch goes on once it is confirmed elsewhere, which is offered only briefly", () => {
  const on = page();
  on.press("touch");
  expect(on.guard.refused).toBeUndefined();
  on.press("touch");
  vi.advanceTimersByTime(7000);
  expect(on.guard.refused).toBeUndefined();
  on.press("touch");
  on.press("touch", on.confirm);
  expect(on.state.stimulating).toBe(true);
});

test("Shift and Enter go on, even if they are held", () => {
  const on = page();
  on.key(" ");
  on.key("Enter", { shiftKey: true });
  on.key("Enter", { shiftKey: true, repeat: true });
  expect(on.state.stimulating).toBe(true);
});

test("a gamepad's new press stops, and a button that stays down does not", () => {
  const [on, buttons] = [page(), [{ pressed: true }, { pressed: false }]];
  vi.stubGlobal("navigator", { getGamepads: () => [null, { buttons }] });
  on.send("gamepadconnected", {});
  expect(on.state.stimulating).toBe(false);
  vi.advanceTimersByTime(50);
  on.state.stimulating = true;
  vi.advanceTimersByTime(50);
  expect(on.state.stimulating).toBe(true);
  buttons[1] = { pressed: true };
  vi.advanceTimersByTime(20);
  expect(on.state.stimulating).toBe(false);
});

test("with no switch in use, keys and clicks are left alone", () => {
  const on = page(false);
  on.key("a");
  expect(on.state.stimulating).toBe(true);
  on.state.stimulating = false;
  on.key(" ");
  expect(on.state.stimulating).toBe(true);
});
