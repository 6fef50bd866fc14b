import type { Player } from "../player";

const GAZE_EVERY_MS = 60;
const HIDE_AFTER_MS = 1500;

/** Report where on the stage the mouse is. A report may be dropped, so a still mouse repeats it. */
export function followMouse(
  player: Player,
  onGaze: (x: number, y: number) => void,
  signal: AbortSignal,
): void {
  let pointer: PointerEvent | undefined;
  for (const name of ["pointermove", "pointerdown"] as const) {
    const note = (event: PointerEvent) => {
      pointer = event;
    };
    addEventListener(name, note, { signal });
  }
  const timer = setInterval(() => {
    const { canvas, geometry } = player;
    if (!pointer || !geometry) return;
    const box = canvas.getBoundingClientRect();
    const xPx = ((pointer.clientX - box.left) * canvas.width) / box.width;
    const yPx = ((pointer.clientY - box.top) * canvas.height) / box.height;
    onGaze((xPx - geometry.left) / geometry.scale, (yPx - geometry.top) / geometry.scale);
  }, GAZE_EVERY_MS);
  signal.addEventListener("abort", () => clearInterval(timer));
}

/** A cursor left lying on the canvas would be part of the stimulus. */
export function hideIdleCursor(canvas: HTMLCanvasElement, signal: AbortSignal): void {
  let timer = 0;
  const wake = () => {
    clearTimeout(timer);
    canvas.classList.remove("no-cursor");
    timer = window.setTimeout(() => canvas.classList.add("no-cursor"), HIDE_AFTER_MS);
  };
  addEventListener("pointermove", wake, { signal });
  wake();
}
