import type { ChannelQuality, SignalView } from "../../wire";
import type { Session } from "../session";
import { Card, GoOn, Quit } from "./card";

const STATES = { good: "Good", noisy: "Noisy", flat: "Flat", missing: "No data" };
/** One scale for every channel, so that a noisy one looks it. */
const RANGE_UV = 60;

export function Signal({ session, view }: { session: Session; view: SignalView }) {
  return (
    <Card title="Check the signal" icon="signal" wide>
      <p>
        Sit still and relax your jaw and neck. Each line is the last two seconds of one channel.
      </p>
      <ul class="channels">
        {view.channels.map((channel) => (
          <Channel key={channel.name} {...channel} />
        ))}
      </ul>
      <div class="actions">
        <GoOn disabled={!view.can_continue} onClick={() => session.answer(view.step)}>
          Continue
        </GoOn>
        {!view.can_continue && <Quit session={session}>End the session</Quit>}
        <p role="status" data-testid="signal">
          {view.message}
        </p>
      </div>
    </Card>
  );
}

function Channel({ name, state, rms_uv, trace_uv }: ChannelQuality) {
  const points = trace_uv.map((uv, index) => `${index},${-uv}`).join(" ");
  const viewBox = `0 ${-RANGE_UV} ${Math.max(1, trace_uv.length - 1)} ${2 * RANGE_UV}`;
  return (
    <li class={state}>
      <strong>{name}</strong>
      <small>{rms_uv === null ? "" : `${rms_uv.toFixed(0)} µV`}</small>
      <span class="state">{STATES[state]}</span>
      <svg viewBox={viewBox} preserveAspectRatio="none" aria-hidden="true">
        <polyline points={points} />
      </svg>
    </li>
  );
}
