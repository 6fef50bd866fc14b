import { io, type Socket } from "socket.io-client";
import type { Ack, Feedback, Stop, Welcome, Wire } from "../wire";
import { type NewRecord, Outbox } from "./outbox";

export interface LinkListener {
  /** After each connect. */
  onWelcome(welcome: Welcome): void;
  onView?(view: Wire["view"]): void;
  onStop?(stop: Stop): void;
  onFeedback?(feedback: Feedback): void;
  /** There is no connection. The link keeps trying, and keeps its records. */
  onLost(): void;
  /** Why the server cannot store records for now, or "" once it can again. */
  onStoreFault?(message: string): void;
  /** The server turned the client or a record down for good, and the link has closed. */
  onRefused(message: string): void;
}

const BURST_TRIPS = 12;
const TRIP_EVERY_MS = 500;
/** A dead line closes no socket, and Socket.IO's own pings would take 45 s to notice. */
const SILENCE_MS = 5000;
const ACK_TIMEOUT_MS = 10_000;
const RETRY_MS = 1000;

/** The clock of every time in a record. Frame stamps are on it too. */
export function nowS(): number {
  return performance.now() / 1000;
}

/** One sender's connection to a session: clock round trips, and records delivered once, in order. */
export class Link {
  private readonly socket: Socket;
  private readonly outbox = new Outbox();
  private sending = false;
  private closed = false;
  private storeFault = "";
  private whenStored: ((stored: boolean) => void)[] = [];

  constructor(
    token: string,
    private readonly listener: LinkListener,
  ) {
    const auth: Wire["auth"] = { token, sender: randomName() };
    this.socket = io({
      transports: ["websocket"],
      auth,
      forceNew: true,
      timeout: SILENCE_MS,
      reconnectionDelayMax: 2000,
    })
      .on("connect", () => {
        void this.keepTime();
        void this.deliver();
      })
      .on("disconnect", (reason) => {
        if (this.closed) return;
        listener.onLost();
        // Socket.IO gives up when the server hangs up. Asking again gets us in, or gets the reason.
        if (reason === "io server disconnect") {
          setTimeout(() => this.closed || this.socket.connect(), RETRY_MS);
        }
      })
      .on("connect_error", (error) => {
        if (this.socket.active) listener.onLost();
        else this.refuse(error.message);
      })
      .on("welcome", (welcome) => listener.onWelcome(welcome))
      .on("view", (view) => listener.onView?.(view))
      .on("stop", (stop) => listener.onStop?.(stop))
      .on("feedback", (feedback) => listener.onFeedback?.(feedback));
  }

  send(record: NewRecord): void {
    if (this.closed) return;
    this.outbox.add(record);
    // Records made in one go travel in one batch.
    queueMicrotask(() => void this.deliver());
  }

  /** Dropped rather than queued. */
  sendGaze(x: number, y: number): void {
    const gaze: Wire["gaze"] = { kind: "gaze", x, y };
    if (this.socket.connected) this.socket.volatile.emit("gaze", gaze);
  }

  /** True once no record is waiting, and false if the link closes before that. */
  stored(): Promise<boolean> {
    if (this.closed || this.outbox.empty) return Promise.resolve(this.outbox.empty);
    return new Promise((resolve) => this.whenStored.push(resolve));
  }

  close(): void {
    this.closed = true;
    this.socket.disconnect();
    this.settle();
  }

  private settle(): void {
    for (const resolve of this.whenStored.splice(0)) resolve(this.outbox.empty);
  }

  private refuse(message: string): void {
    if (this.closed) return;
    this.close();
    this.listener.onRefused(message);
  }

  private async deliver(): Promise<void> {
    if (this.sending) return;
    this.sending = true;
    while (this.socket.connected && !this.outbox.empty) {
      const ack = await this.ask<Ack>(ACK_TIMEOUT_MS, "records", this.outbox.batch());
      if (ack) this.take(ack);
      if (!ack || ack.error) await sleep(RETRY_MS);
    }
    this.sending = false;
    if (this.outbox.empty) this.settle();
  }

  private take(ack: Ack): void {
    this.outbox.acknowledge(ack);
    const fault = ack.error ?? "";
    if (fault && !ack.retry) this.refuse(`The server refused what this page sent. ${fault}`);
    else if (fault !== this.storeFault) this.listener.onStoreFault?.(fault);
    this.storeFault = fault;
  }

  /** Runs for as long as this connection lasts. */
  private async keepTime(): Promise<void> {
    const { id } = this.socket;
    for (let trip = 1; this.socket.id === id; trip++) {
      const sent_s = nowS();
      const server_s = await this.ask<number>(SILENCE_MS, "clock");
      const received_s = nowS();
      if (this.socket.id !== id) return;
      if (server_s === undefined) return this.redial();
      this.send({ kind: "sync", sent_s, server_s, received_s });
      if (trip >= BURST_TRIPS) await sleep(TRIP_EVERY_MS);
    }
  }

  private redial(): void {
    this.socket.disconnect().connect();
  }

  /** Undefined: no answer came in time, or the connection broke. */
  private ask<T>(timeoutMs: number, event: string, ...data: unknown[]): Promise<T | undefined> {
    return this.socket
      .timeout(timeoutMs)
      .emitWithAck(event, ...data)
      .catch(() => undefined);
  }
}

function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** `crypto.randomUUID` is missing on plain HTTP. */
function randomName(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return `page-${[...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}
