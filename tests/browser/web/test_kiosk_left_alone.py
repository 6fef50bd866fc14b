import pytest
from playwright.sync_api import expect
from sqlalchemy import select, update

from evokelab.store.models.base import utc_now
from evokelab.store.models.record import SessionRow
from evokelab.store.models.study import KioskRow, ParticipantRow
from evokelab.store.study.kiosks import new_code, pair
from tests.support.servers.server import running_server
from tests.support.web.accounts import new_account, new_study
from tests.support.web.visit import agree_and_pass_screening


@pytest.mark.parametrize(("between_parts", "idle"), [(True, "30:01"), (False, "01:00:01")])
def test_the_next_person_does_not_go_on_as_the_last(tmp_path, page, between_parts, idle):
    with running_server(tmp_path) as server:
        database = server.database
        study_id = new_study(database, new_account(database), conditions="AB", source="device")
        with database.transaction() as db:
            db.add(kiosk := KioskRow(study_id=study_id, name="Booth"))
            token = pair(db, new_code(kiosk))
        page.context.add_cookies([{"name": "evokelab_kiosk", "value": token, "url": server.url}])
        page.goto(f"{server.url}/kiosk")
        agree_and_pass_screening(page)
        expect(page.locator("canvas#stage")).to_be_attached()
        if between_parts:
            page.goto("about:blank")
            with database.transaction() as db:
                db.execute(update(SessionRow).values(status="finished", ended_at=utc_now()))
        page.clock.install()
        page.goto(f"{server.url}/kiosk")
        if between_parts:
            # A session with a single switch marks its page so, and is then waited for.
            form = page.locator("[data-idle-s]")
            page.evaluate("document.body.dataset.needsCarer = ''")
            form.evaluate("form => { form.submit = () => { window.left = true } }")
            page.clock.fast_forward(idle)
            assert page.evaluate("window.left") is None
            form.evaluate("form => delete form.submit")
            page.evaluate("delete document.body.dataset.needsCarer")
        page.clock.fast_forward(idle)
        expect(page.get_by_role("heading", name="Welcome")).to_be_visible()
        with database.transaction() as db:
            person = db.scalars(select(ParticipantRow)).one()
    assert (person.status, person.departed) == ("stopped", True)
