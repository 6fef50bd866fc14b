// Tells a single switch from a carer. The switch only ever stops, and only a carer uses a button.
//
// A switch sends one thing, however often: a key, a gamepad's button, or a click or touch at one
// place. A carer is known by doing what no switch can: moving the mouse onto a button, pressing at
// two places in turn, or going to a button with Tab and pressing Shift and Enter.

/** A mouse that has rested on a button for longer may have been left there. */
const ARRIVAL_LASTS_MS = 5000;
const CONFIRM_WITHIN_MS = 6000;
const DOUBLE_CLICK_MS = 500;
const DOUBLE_CLICK_PX = 40;
const POLL_GAMEPADS_MS = 10;

export interface SwitchCallbacks {
  /** Whether a switch is in use. If not, every event is left alone. */
  isInUse(): boolean;
  /** Whether flicker is on screen, or may start without a further click. */
  isStimulating(): boolean;
  /** Called on every press that may be the switch's, before the page sees it. */
  onPress(): void;
  /** Called when `refused` has changed. */
  onChange(): void;
}

function controlOf({ target }: Event): HTMLElement | null {
  return (target as Element | null)?.closest?.<HTMLElement>("button, a[href]") ?? null;
}

function isDoubleClick(first: PointerEvent, second: PointerEvent): boolean {
  const apartPx = Math.hypot(second.clientX - first.clientX, second.clientY - first.clientY);
  const isSoon = second.timeStamp - first.timeStamp < DOUBLE_CLICK_MS;
  return isSoon && apartPx < DOUBLE_CLICK_PX && second.button === first.button;
}

export class SingleSwitch {
  /** Where the mouse rests or the screen was last touched, in the window's pixels. */
  pointer?: { x: number; y: number };
  /** The button whose press was just refused. One by a pointer can be confirmed elsewhere. */
  refused?: { control: HTMLElement; canConfirm: boolean };
  private arrival?: { control: HTMLElement; timeMs: number };
  private approved: HTMLElement | null = null;
  private carersClick?: PointerEvent;
  /** How the latest press was made, or undefined if it stopped the flicker, and so aimed at nothing. */
  private pressedBy?: "pointer" | "key";
  private expiry?: ReturnType<typeof setTimeout>;

  constructor(
    target: EventTarget,
    private readonly callbacks: SwitchCallbacks,
    signal: AbortSignal,
  ) {
    const on = <E extends Event>(name: string, handle: (event: E) => void) =>
      target.addEventListener(name, (event) => handle(event as E), { signal, capture: true });
    on<PointerEvent>("pointermove", (event) => this.handleMove(event));
    on<PointerEvent>("pointerdown", (event) => this.handlePointerDown(event));
    on<KeyboardEvent>("keydown", (event) => this.handleKey(event));
    on("click", (event) => this.handleClick(event));
    // Other mouse buttons would open a menu over the page, or go back in the browser's history.
    for (const name of ["contextmenu", "auxclick", "mouseup"]) {
      on<MouseEvent>(name, (event) => {
        const inField = (event.target as Element | null)?.closest?.("input, textarea");
        if (callbacks.isInUse() && event.button !== 0 && !inField) event.preventDefault();
      });
    }
    // A browser tells of a gamepad only once one of its buttons is pressed.
    const once = { signal, once: true };
    target.addEventListener("gamepadconnected", () => this.watchGamepads(signal), once);
  }

  /** Presses the button that was refused. The button that calls this has `data-confirms`. */
  confirm(): void {
    const control = this.refused?.control;
    this.setRefused(undefined);
    if (control) this.activate(control);
  }

  private handleMove(event: PointerEvent): void {
    const [from, control] = [this.pointer, controlOf(event)];
    this.pointer = { x: event.clientX, y: event.clientY };
    if (!from || !control || event.pointerType === "touch" || event.buttons) return;
    // By place, not by `pointerenter`: that also comes when a button appears under the pointer.
    const { left, right, top, bottom } = control.getBoundingClientRect();
    const wasOutside =
      from.x < left - 1 || from.x > right + 1 || from.y < top - 1 || from.y > bottom + 1;
    if (wasOutside) this.arrival = { control, timeMs: event.timeStamp };
  }

  private handlePointerDown(event: PointerEvent): void {
    const [control, arrival] = [controlOf(event), this.arrival];
    this.pointer = { x: event.clientX, y: event.clientY };
    this.arrival = undefined;
    this.approved = null;
    if (!this.callbacks.isInUse()) return;
    const arrived =
      arrival?.control === control && event.timeStamp - arrival.timeMs < ARRIVAL_LASTS_MS;
    if (control && event.button === 0 && (arrived || "confirms" in control.dataset)) {
      [this.approved, this.carersClick] = [control, event];
    } else if (this.carersClick && isDoubleClick(this.carersClick, event)) {
      this.pressedBy = undefined;
    } else this.press("pointer");
  }

  private handleKey(event: KeyboardEvent): void {
    if (!this.callbacks.isInUse()) return;
    const [control, stimulating] = [controlOf(event), this.callbacks.isStimulating()];
    const deliberate = !stimulating && control && event.key === "Enter" && event.shiftKey;
    if (stimulating || deliberate) event.preventDefault();
    // A carer's keys may still be down when the flicker starts.
    if (event.repeat) return;
    this.approved = null;
    if (deliberate) this.activate(control);
    else this.press("key");
  }

  private handleClick(event: Event): void {
    const control = controlOf(event);
    const approved = control === this.approved;
    if (!control || !this.callbacks.isInUse()) return;
    this.approved = null;
    if (approved) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    if (this.pressedBy) this.setRefused({ control, canConfirm: this.pressedBy === "pointer" });
  }

  private press(by?: "pointer" | "key"): void {
    this.pressedBy = this.callbacks.isStimulating() ? undefined : by;
    this.callbacks.onPress();
  }

  private activate(control: HTMLElement): void {
    this.approved = control;
    control.click();
  }

  private setRefused(refused: SingleSwitch["refused"]): void {
    clearTimeout(this.expiry);
    if (refused) this.expiry = setTimeout(() => this.setRefused(undefined), CONFIRM_WITHIN_MS);
    this.refused = refused;
    this.callbacks.onChange();
  }

  /** A gamepad sends no events for its buttons. Only a new press counts, as some are always down. */
  private watchGamepads(signal: AbortSignal): void {
    let nDown = 0;
    if (this.callbacks.isInUse()) this.press();
    const timer = setInterval(() => {
      if (!this.callbacks.isInUse()) return;
      const buttons = (navigator.getGamepads?.() ?? []).flatMap((pad) => pad?.buttons ?? []);
      const before = nDown;
      nDown = buttons.filter((button) => button.pressed).length;
      if (nDown > before) this.press();
    }, POLL_GAMEPADS_MS);
    signal.addEventListener("abort", () => clearInterval(timer));
  }
}
