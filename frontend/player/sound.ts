import type { Tone } from "../wire";

export interface Sound {
  play(tone: Tone): void;
  silence(): void;
}

const VOLUME = 0.2;
/** A tone that starts or ends at full volume clicks. */
const RAMP_S = 0.005;

export class Speaker implements Sound {
  private context?: AudioContext;
  private readonly sounding = new Set<OscillatorNode>();

  /** Call on a click or a key: browsers allow no sound before one, and starting up is slow. */
  unlock(): AudioContext {
    this.context ??= new AudioContext({ latencyHint: "interactive" });
    if (this.context.state === "suspended") this.context.resume().catch(() => {});
    return this.context;
  }

  play(tone: Tone): void {
    const context = this.unlock();
    // A suspended context would hold the tone back and play it at some later time.
    if (context.state !== "running") return;
    const startS = context.currentTime;
    const endS = startS + Math.max(tone.seconds, 2 * RAMP_S);
    const oscillator = new OscillatorNode(context, { frequency: tone.frequency_hz });
    const envelope = new GainNode(context, { gain: 0 });
    envelope.gain
      .setValueAtTime(0, startS)
      .linearRampToValueAtTime(VOLUME, startS + RAMP_S)
      .setValueAtTime(VOLUME, endS - RAMP_S)
      .linearRampToValueAtTime(0, endS);
    oscillator.connect(envelope).connect(context.destination);
    oscillator.onended = () => this.sounding.delete(oscillator);
    oscillator.start(startS);
    oscillator.stop(endS);
    this.sounding.add(oscillator);
  }

  silence(): void {
    for (const oscillator of this.sounding) oscillator.stop();
  }
}
