export { Courier } from "./courier";
export { endSession } from "./end-session";
export { Link, type LinkListener, nowS } from "./link";
export type { NewRecord } from "./outbox";
