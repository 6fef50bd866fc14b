// The entry point of the participant's page, which starts the session and renders its state.
import { render } from "preact";
import { App } from "../participant/app";
import { Session } from "../participant/session";

const root = document.querySelector<HTMLElement>("#app");
const canvas = document.querySelector<HTMLCanvasElement>("#stage");
if (!root || !canvas) throw new Error("This is not the participant's page.");

const { token = "", title = "", nextUrl, nextLabel, withdrawUrl } = root.dataset;
const exits = { nextUrl, nextLabel, withdrawUrl, advance: "advance" in root.dataset };
const show = () => {
  const { view } = session.state;
  render(<App session={session} title={title} exits={exits} />, root);
  document.body.dataset.view = view.kind;
  document.body.toggleAttribute("data-needs-carer", session.switchInUse);
  if (view.kind === "trial") document.body.dataset.trial = String(view.trial);
};
const session = new Session(token, canvas, show);
show();
