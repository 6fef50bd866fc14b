"""An engine joined to the database: nothing is acknowledged or shown before it is stored."""

import logging
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, cast

from sqlalchemy import insert, select, update
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from evokelab.errors import InputError
from evokelab.paradigms.steps import Compute, TrialResult
from evokelab.session.actions import Action, CloseTrial, End, OpenTrial, SaveStep, Send
from evokelab.session.clients import Role
from evokelab.session.engine import Command, Engine
from evokelab.session.intake import Intake
from evokelab.session.messages import Ack
from evokelab.session.records import RECORD, ChunkRecord, ControlRecord, Record, StreamRecord
from evokelab.store.database import Database
from evokelab.store.eeg import sample_range
from evokelab.store.models.base import utc_now
from evokelab.store.models.record import (
    ChunkRow,
    RecordRow,
    SenderRow,
    SessionRow,
    StepRow,
    TrialRow,
)
from evokelab.store.sessions import (
    get_session,
    protocol_of,
    refresh_score,
    session_records,
    step_result,
    step_rows,
)
from evokelab.store.trials import pack_plan, trial_columns, trial_result, trial_rows

log = logging.getLogger(__name__)


def compute_here(step: Compute) -> "Future[Any]":
    """For a session in virtual time, which no one else waits on."""
    future: Future[Any] = Future()
    try:
        future.set_result(step.function(*step.arguments))
    except Exception as error:
        future.set_exception(error)
    return future


class Recorder:
    """Runs one session from where its stored record ends."""

    def __init__(
        self,
        database: Database,
        session_id: str,
        send: Callable[[Send], None],
        compute: Callable[[Compute], "Future[Any]"] = compute_here,
    ) -> None:
        self._database, self._send, self._compute = database, send, compute
        self._senders: dict[str, tuple[int, Intake]] = {}
        self._earlier: dict[str, list[Record]] = {}
        self._pending: deque[Action] = deque()
        self._computing: Future[Any] | None = None
        self.recent_trials: deque[TrialResult] = deque(maxlen=20)
        with database.transaction() as db:
            self.session = session = get_session(db, session_id)
            over = session.ended_at is not None
            trials = [] if over else trial_rows(db, session_id, arrays=True)
            history = {row.step: step_result(row) for row in step_rows(db, session_id)}
            history |= {row.step: trial_result(row) for row in trials if row.settled}
            protocol = protocol_of(session)
        self.engine = Engine(
            protocol,
            session.seed,
            display_delay_s=session.display_delay_s,
            history=history,
            next_trial=trials[-1].number + 1 if trials else 1,
            end=End(cast(Any, session.status), session.message) if over else None,
            held=session.held,
        )

    def admit(self, sender: str, role: Role) -> None:
        """A session that has ended takes what its own sources still owe it, and no new source."""
        if role == "source" and self.engine.end:
            with self._database.transaction() as db:
                if _sender_row(db, self.session.id, sender) is None:
                    raise InputError("This session has ended. Each session has its own token.")
        self._enrol(sender, role)

    def _enrol(self, sender: str, role: Role) -> None:
        """Find out how far a sender has got, or refuse it."""
        if sender not in self._senders:
            with self._database.transaction() as db:
                sender_id, intake, earlier = _load_sender(db, self.session.id, sender, role)
                mine = SessionRow.id == self.session.id, SessionRow.status == "created"
                db.execute(update(SessionRow).where(*mine).values(status="running"))
            self._senders[sender], self._earlier[sender] = (sender_id, intake), earlier
        if self._senders[sender][1].role != role:
            raise InputError(f"The sender name {sender} is in use in another role.")

    def join(self, sender: str, role: Role, now_s: float) -> None:
        self._enrol(sender, role)
        self.engine.join(sender, role, self._earlier.pop(sender, []), now_s)
        self._act()

    def leave(self, sender: str, now_s: float) -> None:
        self.engine.leave(sender, now_s)
        self._act()

    def submit(self, sender: str, batch: Any, now_s: float) -> Ack:
        sender_id, before = self._senders[sender]
        after, records, ack = before.check(batch)
        if records:
            try:
                self._store(sender_id, after, records, now_s)
            except DBAPIError as error:
                log.error("Session %s: cannot store records: %s", self.session.id, error.orig)
                cause = f"The server cannot store data: {error.orig}."
                return Ack(next_seq=before.next_seq, error=cause, retry=True)
            self._senders[sender] = sender_id, after
            self.engine.receive(sender, records, now_s)
            self._act()
        return ack

    def command(self, command: Command, now_s: float) -> None:
        self.engine.command(command, now_s)
        self._act()
        with self._database.transaction() as db:
            get_session(db, self.session.id).held = self.engine.held

    def tick(self, now_s: float) -> None:
        if (job := self._computing) and job.done():
            self._computing = None
            error = job.exception()
            self.engine.computed(None if error else job.result(), error, now_s)
        self.engine.tick(now_s)
        self._act()

    @property
    def idle(self) -> bool:
        """Nobody is connected, and everything is stored."""
        clients = self.engine.clients.by_name.values()
        return not self._pending and not any(client.connected for client in clients)

    def save_score(self) -> None:
        with self._database.transaction() as db:
            _try_score(db, get_session(db, self.session.id))

    def _store(self, sender_id: int, after: Intake, records: list[Record], now_s: float) -> None:
        chunks, others = [], []
        for record in records:
            row = {"sender_id": sender_id, "seq": record.seq, "received_s": now_s}
            if isinstance(record, ChunkRecord):
                n_samples = len(record.data) // (4 * after.streams[record.stream][0])
                chunks.append(row | record.model_dump(exclude={"kind"}) | {"n_samples": n_samples})
            else:
                body = record.model_dump(mode="json")
                others.append(row | {"kind": record.kind, "trial": body.get("trial"), "body": body})
        with self._database.engine.begin() as connection:
            for table, rows in ((ChunkRow, chunks), (RecordRow, others)):
                if rows:
                    connection.execute(insert(table), rows)

    def _act(self) -> None:
        """Carry out the engine's actions. One that cannot be stored holds up the rest."""
        self._pending += self.engine.take_actions()
        while self._pending:
            action = self._pending[0]
            if isinstance(action, Send):
                self._send(action)
            elif isinstance(action, Compute):
                self._computing = self._compute(action)
            else:
                try:
                    with self._database.transaction() as db:
                        self._save(db, action)
                except DBAPIError as error:
                    log.error("Session %s: cannot store a result: %s", self.session.id, error.orig)
                    return
                if isinstance(action, CloseTrial):
                    self.recent_trials.append(action.result)
            self._pending.popleft()

    def _save(self, db: Session, action: SaveStep | OpenTrial | CloseTrial | End) -> None:
        session_id = self.session.id
        if isinstance(action, SaveStep):
            db.add(StepRow(session_id=session_id, **vars(action)))
        elif isinstance(action, OpenTrial):
            columns = trial_columns(action.result) | {"plan": pack_plan(action.plan)}
            db.add(TrialRow(session_id=session_id, number=action.result.number, **columns))
        elif isinstance(action, CloseTrial):
            mine = TrialRow.session_id == session_id, TrialRow.number == action.result.number
            columns = trial_columns(action.result) | {"settled": action.settled}
            db.execute(update(TrialRow).where(*mine).values(columns))
        else:
            session = get_session(db, session_id)
            session.status, session.message = action.status, action.message
            session.ended_at = utc_now()
            _try_score(db, session)


def _try_score(db: Session, session: SessionRow) -> None:
    """A fault in a paradigm's score must not keep a session from being stopped or erased."""
    try:
        refresh_score(db, session)
    except DBAPIError:
        raise
    except Exception:
        log.exception("Session %s: cannot work out its score", session.id)


def _sender_row(db: Session, session_id: str, name: str) -> SenderRow | None:
    return db.scalar(select(SenderRow).filter_by(session_id=session_id, name=name))


def _load_sender(
    db: Session, session_id: str, name: str, role: Role
) -> tuple[int, Intake, list[Record]]:
    """Its row's id, how far it has got, and the records that set it up."""
    row = _sender_row(db, session_id, name)
    if row is None:
        db.add(row := SenderRow(session_id=session_id, name=name, role=role))
        db.flush()
    last_seqs = [
        db.scalar(select(table.seq).filter_by(sender_id=row.id).order_by(table.seq.desc()).limit(1))
        for table in (RecordRow, ChunkRow)
    ]
    # A window that had lost the session to another must not take it back by connecting.
    displays = sorted(session_records(db, session_id, "display"), key=lambda r: r.received_s)
    has_screen = bool(displays) and displays[-1].sender_id == row.id
    kinds = ["stream", "display", "control"] if has_screen else ["stream"]
    query = select(RecordRow.body).where(RecordRow.sender_id == row.id, RecordRow.kind.in_(kinds))
    stored = [RECORD.validate_python(body) for body in db.scalars(query.order_by(RecordRow.seq))]
    earlier = [
        r for r in stored if not isinstance(r, ControlRecord) or r.action == "accept_warning"
    ]
    streams: dict[str, tuple[int, int]] = {
        r.stream: (len(r.channels), (sample_range(db, row.id, r.stream) or (0, 0))[1])
        for r in earlier
        if isinstance(r, StreamRecord)
    }
    next_seq = max((seq + 1 for seq in last_seqs if seq is not None), default=0)
    return row.id, Intake(cast(Role, row.role), next_seq, streams), earlier
