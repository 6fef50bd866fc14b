// The photosensitivity warning, which the participant must accept before anything flickers.
import type { WarningView } from "../../wire";
import type { Session } from "../session";
import { Card, MainButton } from "./card";
import { ForTheExperimenter } from "./triggers";

export function Warning({ session, view }: { session: Session; view: WarningView }) {
  const { display } = session.state;
  return (
    <Card title="Flickering light can cause seizures" icon="alert" wide>
      <p>
        <strong>Do not go on</strong> if you or a close relative have epilepsy, or if flashing light
        has ever given you a seizure, a blackout or a migraine. A seizure can also happen to someone
        who has never had one.
      </p>
      <div class="columns">
        <div>
          <h2>What this session shows</h2>
          <ul data-testid="hazards">
            {view.hazards.map((hazard) => (
              <li key={hazard}>{hazard}</li>
            ))}
          </ul>
        </div>
        <div>
          <h2>How to stop</h2>
          <ul>
            <li>
              Press <kbd>Esc</kbd> or the Stop button. The flicker ends at once.
            </li>
            {view.switch_stops && (
              <li>
                A switch also ends it: any key, button or touch. Only a carer can start it again,
                with the mouse, or with <kbd>Tab</kbd> and then <kbd>Shift</kbd> + <kbd>Enter</kbd>.
              </li>
            )}
            <li>
              Stop if you feel dizzy, sick or confused, if you twitch, or if your sight changes.
            </li>
            <li>Keep the room lit, and have someone nearby.</li>
          </ul>
        </div>
      </div>
      {view.display_notes.length > 0 && (
        <details>
          <summary>
            Notes on this {display ? `${display.refresh_hz.toFixed(2)} Hz ` : ""}screen (
            {view.display_notes.length})
          </summary>
          <ul>
            {view.display_notes.map((note) => (
              <li key={note}>{note}</li>
            ))}
          </ul>
        </details>
      )}
      <ForTheExperimenter session={session} />
      <div class="actions">
        <MainButton onClick={() => session.acceptWarning()}>I understand, go on</MainButton>
      </div>
    </Card>
  );
}
