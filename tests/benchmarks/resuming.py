"""What learning in use costs a live session, and how long a long session takes to resume.

    python -m tests.benchmarks.resuming

A simulated `cvep-speller` session copies 40 letters. Its stored trials are then repeated to make
longer sessions, which are resumed. Times are this process's CPU.
"""

import pickle
import tempfile
import time
from pathlib import Path

from sqlalchemy import insert, select

from evokelab.experiment.protocol import check_protocol, load_protocol
from evokelab.sources.simulation.virtual_screen import virtual_display
from evokelab.store.database import Database
from evokelab.store.live.recorder import Recorder, compute_here
from evokelab.store.models.record import TrialRow
from evokelab.virtual_session import VirtualSession
from tests.support.servers.server import new_session

N_PLAYED = 40
LENGTHS = (100, 999, 10_499)
"""With 999 and 10,499 trials a fit holds the most that it can."""


def timed(work, *arguments):
    started_s = time.process_time()
    return work(*arguments), time.process_time() - started_s


def played_session(database):
    fields = load_protocol("cvep-speller").model_dump(mode="json")
    cues = [*"QUICKBROWNFX"] * (max(LENGTHS) // 12 + 1)
    fields["parameters"] |= {"copy_text": "", "copy_cues": cues, "practice_trials": 0}
    session_id = new_session(database, check_protocol(fields, "long"))
    session = VirtualSession(database, session_id, virtual_display(), time.time())
    session.run(lambda view: view.kind == "trial" and view.number > N_PLAYED)
    return session_id


def lengthen(database, session_id, n_trials):
    table = TrialRow.__table__
    with database.transaction() as db:
        db.execute(table.delete().where(table.c.number > N_PLAYED))
        rows = db.execute(select(table).order_by(table.c.number)).mappings().all()
        for place in range(N_PLAYED, n_trials):
            where = {"number": place + 1, "step": rows[0]["step"] + place}
            db.execute(insert(table), {**rows[place % N_PLAYED], **where})


def resume(database, session_id):
    jobs = []

    def compute(step):
        jobs.append(timed(compute_here, step))
        return jobs[-1][0]

    recorder, loop_s = timed(Recorder, database, session_id, lambda send: None, compute)
    recorder.tick(time.time())
    while recorder.awaits_result:
        recorder.tick(time.time())
    parts_s, sent = [seconds for _, seconds in jobs], pickle.dumps(jobs[-1][0].result())
    return loop_s, parts_s, len(sent) / 1e6, timed(pickle.loads, sent)[1]


def main():
    with tempfile.TemporaryDirectory() as folder:
        database = Database(Path(folder))
        session_id = played_session(database)
        print("| Trials | Loop (s) | Worker (s) | Longest part (s) | Fit (MB) | Unpickling (ms) |")
        for n_trials in LENGTHS:
            lengthen(database, session_id, n_trials)
            loop_s, parts_s, megabytes, loads_s = resume(database, session_id)
            cells = f"{loop_s:.2f} | {sum(parts_s):.1f} | {max(parts_s):.1f} | {megabytes:.1f}"
            print(f"| {n_trials:,} | {cells} | {1000 * loads_s:.1f} |", flush=True)
        database.close()


if __name__ == "__main__":
    main()
