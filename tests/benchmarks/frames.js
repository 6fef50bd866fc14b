// The pages that frames.py compares with evokelab. Each flickers for `seconds`, and gives the time
// of every animation frame, the time spent drawing in it, and which targets were lit.

function watch(seconds, draw) {
  return new Promise((resolve) => {
    const log = { times_s: [], draw_ms: [], lit: [] };
    let firstMs;
    const onFrame = (timeMs) => {
      firstMs ??= timeMs;
      const startMs = performance.now();
      log.lit.push(draw((timeMs - firstMs) / 1000));
      log.draw_ms.push(performance.now() - startMs);
      log.times_s.push((timeMs - firstMs) / 1000);
      if (timeMs - firstMs < 1000 * seconds) requestAnimationFrame(onFrame);
      else resolve(log);
    };
    // As long as evokelab's cue, so that no page is judged on its start.
    setTimeout(() => requestAnimationFrame(onFrame), 800);
  });
}

const isLit = ({ hz, deg }, timeS) => (hz * timeS + deg / 360) % 1 < 0.5;

function bare({ seconds }) {
  const canvas = document.body.appendChild(document.createElement("canvas"));
  const context = canvas.getContext("2d", { alpha: false });
  let lit = false;
  return watch(seconds, () => {
    lit = !lit;
    context.fillStyle = lit ? "#fff" : "#000";
    context.fillRect(0, 0, 100, 100);
    return [];
  });
}

/** jsPsych has no flicker of its own. One way: an element and a timer for each key. */
function timers({ seconds, keys }) {
  const html = ({ x, y, side, text }) =>
    `<div class="key" style="position: fixed; left: ${x}px; top: ${y}px; width: ${side}px;
     line-height: ${side}px; font-size: ${0.38 * side}px; color: #608ceb">${text}</div>`;
  return new Promise((resolve) => {
    const flicker = () => {
      const lit = keys.map(() => false);
      document.querySelectorAll(".key").forEach((element, index) => {
        const { hz, deg } = keys[index];
        const flip = () => {
          lit[index] = !lit[index];
          element.style.background = lit[index] ? "#fff" : "#000";
        };
        setTimeout(() => setInterval(flip, 500 / hz), ((1 - deg / 360) * 1000) / hz);
      });
      // Its drawing is the browser's own, and cannot be timed from here.
      watch(seconds, () => [...lit]).then((log) => resolve({ ...log, draw_ms: [] }));
    };
    const stimulus = keys.map(html).join("");
    initJsPsych().run([{ type: jsPsychHtmlKeyboardResponse, stimulus, on_load: flicker }]);
  });
}

/** The other way: its canvas plugin, drawn afresh in every animation frame. */
function canvas({ seconds, keys }) {
  return new Promise((resolve) => {
    const stimulus = (element) => {
      const context = element.getContext("2d");
      const draw = (timeS) => {
        context.fillStyle = "#000";
        context.fillRect(0, 0, element.width, element.height);
        context.font = `600 ${0.38 * keys[0].side}px sans-serif`;
        return keys.map((key) => {
          const lit = isLit(key, timeS);
          context.fillStyle = lit ? "#fff" : "#000";
          context.fillRect(key.x, key.y, key.side, key.side);
          context.fillStyle = "#608ceb";
          context.fillText(key.text, key.x + 0.37 * key.side, key.y + 0.63 * key.side);
          return lit;
        });
      };
      watch(seconds, draw).then(resolve);
    };
    const size = [innerHeight, innerWidth];
    initJsPsych().run([{ type: jsPsychCanvasKeyboardResponse, stimulus, canvas_size: size }]);
  });
}

window.pages = { bare, timers, canvas };
