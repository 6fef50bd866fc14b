import { useEffect } from "preact/hooks";
import type { DoneView } from "../../wire";
import { Card } from "./card";

/** Where a participant can go from this page. */
export interface Exits {
  nextUrl?: string;
  nextLabel?: string;
  /** Go to `nextUrl` without a click. */
  advance: boolean;
  withdrawUrl?: string;
}

const TITLES = {
  finished: "Finished",
  stopped: "The session has ended",
  failed: "The session could not go on",
};
const ADVANCE_AFTER_MS = 1500;
/** Long enough to read why the session ended early. */
const ADVANCE_AFTER_BAD_NEWS_MS = 8000;

export function Done({ view, exits, saved }: { view: DoneView; exits: Exits; saved: boolean }) {
  const { nextUrl, nextLabel, advance } = exits;
  const finished = view.status === "finished";
  useEffect(() => {
    if (!saved || !advance || !nextUrl) return;
    const delayMs = finished ? ADVANCE_AFTER_MS : ADVANCE_AFTER_BAD_NEWS_MS;
    const timer = setTimeout(() => location.replace(nextUrl), delayMs);
    return () => clearTimeout(timer);
  }, [saved, advance, nextUrl, finished]);

  const after = nextUrl ? "" : " You can close this page.";
  return (
    <Card title={TITLES[view.status]} icon={view.status === "failed" ? "alert" : "check"}>
      <p data-testid="reason">{view.message}</p>
      <p class="muted" role="status" data-testid="saved">
        {saved ? `What was recorded is saved.${after}` : "Saving. Keep this page open…"}
      </p>
      {nextUrl && saved && (
        <div class="actions">
          <a class="button primary" href={nextUrl} data-testid="next">
            {nextLabel || "Continue"}
          </a>
        </div>
      )}
    </Card>
  );
}
