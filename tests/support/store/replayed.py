"""Reading back what `evokelab replay` has stored."""

from evokelab.store.database import Database
from evokelab.store.record.sessions import get_session, load_run


def replayed_trials(data_dir, session_id):
    database = Database(data_dir)
    with database.transaction() as db:
        trials = load_run(db, get_session(db, session_id)).trials
    database.close()
    return trials
