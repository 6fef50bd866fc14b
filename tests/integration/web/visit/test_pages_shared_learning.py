"""Who can let a study's decoders start from other participants, and who is told."""

import copy

import pytest

from evokelab.experiment.registry import registered
from evokelab.paradigms.common.learning import LearningParameters
from evokelab.store.models.study import StudyRow
from tests.support.sessions import noting_learner as noting
from tests.support.web.accounts import client_of, new_account, new_study
from tests.support.web.forms import condition_path, stored, submit
from tests.support.web.visit import Visitor, new_link, text_of

NOTICE = "may be used in this way for other participants of this study"
TURN_ON = {"parameters.start_from": "study"}


@pytest.fixture
def study_id(database, owner_id):
    with registered(noting.NAME, noting.Noting):
        yield new_study(database, owner_id, protocol=noting.noting_protocol(start_from="own"))


def test_only_an_owner_can_turn_it_on(app, database, owner, study_id):
    new_account(database, "vic", roles={study_id: "viewer"})
    viewer, path = client_of(app, "vic"), condition_path(database, study_id, "A")
    upload = f"/studies/{study_id}/conditions"
    for way in (path, f"{path}/arrange", f"{path}/files", upload, f"/studies/{study_id}/files"):
        assert viewer.post(way, data=TURN_ON | {"action": "copy"}).status_code == 403
    assert not stored(database, study_id)[1].starts_from_others
    submit(owner, path, TURN_ON)
    assert stored(database, study_id)[1].starts_from_others


def test_those_who_begin_afterwards_are_told_before_they_consent(app, database, owner, study_id):
    before = Visitor(app).start(new_link(app, study_id))
    assert NOTICE not in text_of(owner.get(f"/studies/{study_id}/texts"))
    submit(owner, condition_path(database, study_id, "A"), TURN_ON)
    after = Visitor(app).start(new_link(app, study_id))
    assert NOTICE in text_of(owner.get(f"/studies/{study_id}/texts"))
    for visitor, told in [(before, False), (after, True)]:
        assert (NOTICE in text_of(visitor.page())) == told
        visitor.step("consent", agreed="on")
        record = owner.get(f"/studies/{study_id}/participants/{visitor.id}")
        assert (NOTICE in text_of(record)) == told


def test_saving_a_condition_from_before_these_parameters_makes_no_version(
    app, database, owner, owner_id
):
    study_id = new_study(database, owner_id)
    with database.transaction() as db:
        design = copy.deepcopy((study := db.get(StudyRow, study_id)).design)
        for name in LearningParameters.model_fields:
            design["conditions"][0]["protocol"]["parameters"].pop(name, None)
        study.design = design
    Visitor(app).start(new_link(app, study_id))
    for changes, version in [({}, 1), (TURN_ON, 2)]:
        assert submit(owner, condition_path(database, study_id, "A"), changes).status_code == 303
        assert stored(database, study_id)[0] == version
