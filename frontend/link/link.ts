import type { Socket } from "socket.io-client";
import type { Ack, Feedback, Stop, Welcome, Wire } from "../wire";
import { Keeper } from "./keeper";
import { backlogPauseMs, type NewRecord, Outbox } from "./outbox";
import { ACK_TIMEOUT_MS, ask, dial, type Refusal, SILENCE_MS, sleep } from "./socket";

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
  /** What the participant should know while records or the connection wait, or "". */
  onNotice?(message: string): void;
  /** The server turned the client or a record down for good, and the link has closed. */
  onRefused(message: string): void;
  /** The session has been erased, and the link has closed. Without this, `onRefused` is called. */
  onErased?(): void;
}

const BURST_TRIPS = 12;
const TRIP_EVERY_MS = 500;
const RETRY_MS = 1000;
/** Sending so many takes over a second, and the participant's next click waits behind them. */
const LONG_BACKLOG = 1000;

const NO_COPY =
  "This browser cannot keep a copy of what is not sent yet: its storage is full or turned off." +
  " Do not close or reload this page.";
const CATCHING_UP = "Sending what was recorded while the server was out of reach…";

/** The clock of every time in a record. Frame stamps are on it too. */
export function nowS(): number {
  return performance.now() / 1000;
}

/** One sender's connection to a session: clock round trips, and records delivered once, in order. */
export class Link {
  private readonly socket: Socket;
  private readonly outbox = new Outbox();
  private readonly keeper: Keeper;
  private sending = false;
  private closed = false;
  private storeFault = "";
  /** Why the server does not let us in for now. */
  private turnedAway = "";
  private notice = "";
  private whenStored: ((stored: boolean) => void)[] = [];

  constructor(
    token: string,
    private readonly listener: LinkListener,
  ) {
    const sender = randomName();
    this.keeper = new Keeper(token, sender, this.outbox, () => this.tell());
    this.socket = dial({ token, sender })
      .on("connect", () => {
        this.turnedAway = "";
        this.tell();
        void this.keepTime();
        void this.deliver();
      })
      .on("disconnect", (reason) => {
        if (this.closed) return;
        listener.onLost();
        // Socket.IO gives up when the server hangs up. Asking again gets us in, or gets the reason.
        if (reason === "io server disconnect") this.askAgain();
      })
      .on("connect_error", ({ message, data }: Refusal) => {
        const refused = !this.socket.active;
        if (refused && data?.gone && listener.onErased) {
          void this.close(false);
          return listener.onErased();
        }
        if (refused && !data?.retry) return this.refuse(message, !data?.gone);
        this.turnedAway = refused ? message : "";
        listener.onLost();
        this.tell();
        if (refused) this.askAgain();
      })
      .on("welcome", (welcome) => listener.onWelcome(welcome))
      .on("view", (view) => listener.onView?.(view))
      .on("stop", (stop) => listener.onStop?.(stop))
      .on("feedback", (feedback) => listener.onFeedback?.(feedback));
  }

  send(record: NewRecord): void {
    if (this.closed) return;
    this.outbox.add(record);
    this.keeper.added();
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

  /** What is still waiting is left in the browser for a later page, if it is worth the `keep`. */
  close(keep = true): Promise<void> {
    this.closed = true;
    this.socket.disconnect();
    this.settle();
    this.tell();
    return this.keeper.close(keep);
  }

  private settle(): void {
    for (const resolve of this.whenStored.splice(0)) resolve(this.outbox.empty);
  }

  private refuse(message: string, keep: boolean): void {
    if (this.closed) return;
    void this.close(keep);
    this.listener.onRefused(message);
  }

  /** At random, or a restarted server would get all its clients in the same instant. */
  private askAgain(): void {
    setTimeout(() => this.closed || this.socket.connect(), RETRY_MS * (1 + Math.random()));
  }

  private tell(): void {
    const catchingUp = this.socket.connected && this.outbox.waiting.length > LONG_BACKLOG;
    const words = [this.turnedAway, catchingUp && CATCHING_UP, this.keeper.failing && NO_COPY];
    const notice = this.closed ? "" : words.filter(Boolean).join(" ");
    if (notice !== this.notice) this.listener.onNotice?.(notice);
    this.notice = notice;
  }

  private async deliver(): Promise<void> {
    if (this.sending) return;
    this.sending = true;
    while (this.socket.connected && !this.outbox.empty) {
      const batch = this.outbox.batch();
      const backlog = batch.length < this.outbox.waiting.length;
      const ack = await ask<Ack>(this.socket, ACK_TIMEOUT_MS, "records", batch);
      if (ack) this.take(ack);
      if (!ack || ack.error) await sleep(RETRY_MS);
      else if (backlog) await sleep(backlogPauseMs(batch));
    }
    this.sending = false;
    if (this.outbox.empty) this.settle();
  }

  private take(ack: Ack): void {
    this.outbox.acknowledge(ack);
    const fault = ack.error ?? "";
    if (fault && !ack.retry) this.refuse(`The server refused what this page sent. ${fault}`, false);
    else if (fault !== this.storeFault) this.listener.onStoreFault?.(fault);
    this.storeFault = fault;
    this.tell();
  }

  /** Runs for as long as this connection lasts. */
  private async keepTime(): Promise<void> {
    const { id } = this.socket;
    for (let trip = 1; this.socket.id === id; trip++) {
      const sent_s = nowS();
      const server_s = await ask<number>(this.socket, SILENCE_MS, "clock");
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
}

/** `crypto.randomUUID` is missing on plain HTTP. */
function randomName(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return `page-${[...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}
