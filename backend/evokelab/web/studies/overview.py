"""The list of studies, and a study's front page, texts and settings."""

from flask import flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy import func, select

from evokelab.errors import InputError
from evokelab.store.design import Design, Settings, Texts, balanced_orders
from evokelab.store.erasure import erase_study
from evokelab.store.members import role_in, visible_studies
from evokelab.store.models.record import SessionRow
from evokelab.store.models.study import ParticipantRow, StudyRow
from evokelab.store.studies import check_title, create_study, design_of, lock_study, save_design
from evokelab.web.access import signed_in, study_owner, study_viewer
from evokelab.web.login import signed_in_user
from evokelab.web.model_form import ModelForm
from evokelab.web.services import services
from evokelab.web.studies.common import (
    blueprint,
    done,
    editing,
    load,
    not_saved,
    page,
    posted,
    rig_options,
)
from evokelab.web.visit.leaving import forgotten

SOURCES = {
    "device": "An amplifier",
    "mouse": "Simulated, looks at the mouse",
    "autopilot": "Simulated, follows the cues",
}
ORDERS = {"fixed": "As listed", "counterbalanced": "Counterbalanced", "random": "Random"}


@blueprint.route("", methods=["GET", "POST"])
@signed_in
def index() -> ResponseReturnValue:
    user, error = signed_in_user(), None
    if posted():
        try:
            with services().database.transaction() as db:
                study = create_study(db, request.form.get("title", ""), user.id)
            return redirect(url_for(".overview", study_id=study.id), 303)
        except InputError as refusal:
            error = refusal
    people = select(func.count()).where(ParticipantRow.study_id == StudyRow.id).scalar_subquery()
    query = select(StudyRow, people).where(visible_studies(user))
    with services().database.transaction() as db:
        rows = [
            (study, design_of(study), count, role_in(db, user, study.id))
            for study, count in db.execute(query.order_by(StudyRow.created_at.desc()))
        ]
    return render_template("studies/index.html", rows=rows, error=error), 400 if error else 200


@blueprint.get("/<study_id>")
@study_viewer
def overview(study_id: str) -> ResponseReturnValue:
    _, design = load(study_id)
    return page(
        "overview",
        study_id,
        source=SOURCES[design.settings.source],
        order=ORDERS[design.settings.order],
        n_orders=len(balanced_orders(len(design.conditions))),
    )


@blueprint.route("/<study_id>/texts", methods=["GET", "POST"])
@study_owner
def texts(study_id: str) -> ResponseReturnValue:
    form = ModelForm(Texts, load(study_id)[1].texts.model_dump())
    if posted() and (written := form.read(request.form)):
        with editing(study_id) as design:
            design.texts = written
        return done("The texts are saved.", ".texts", study_id)
    return page("texts", study_id, posted() and not_saved(form), form=form)


@blueprint.route("/<study_id>/settings", methods=["GET", "POST"])
@study_owner
def settings(study_id: str) -> ResponseReturnValue:
    form, error = _settings_form(load(study_id)[1]), None
    if posted():
        chosen = form.read(request.form)
        try:
            title = check_title(request.form.get("title", ""))
            if chosen is None:
                raise not_saved(form)
            with services().database.transaction() as db:
                study = lock_study(db, study_id)
                study.title = title
                save_design(db, study, design_of(study).model_copy(update={"settings": chosen}))
            return done("The settings are saved.", ".settings", study_id)
        except InputError as refusal:
            error = refusal
    return page("settings", study_id, error, form=form)


@blueprint.post("/<study_id>/closed")
@study_owner
def close(study_id: str) -> ResponseReturnValue:
    closed = request.form.get("closed") == "yes"
    with services().database.transaction() as db:
        lock_study(db, study_id).closed = closed
    news = "closed. Those who have started can finish" if closed else "open again"
    return done(f"The study is {news}.", ".overview", study_id)


@blueprint.post("/<study_id>/delete")
@study_owner
def delete(study_id: str) -> ResponseReturnValue:
    study, design = load(study_id)
    if request.form.get("confirmation", "").split() != study.title.split():
        error = "Nothing was deleted: what you typed is not the study’s title."
        return page("settings", study_id, error, form=_settings_form(design))
    with services().database.transaction() as db:
        lock_study(db, study_id).closed = True
        session_ids = list(db.scalars(select(SessionRow.id).where(SessionRow.study_id == study_id)))
    with forgotten(session_ids):
        erase_study(services().database, study_id, session_ids)
    flash(f"“{study.title}” and all its data are deleted.")
    return redirect(url_for(".index"), 303)


def _settings_form(design: Design) -> ModelForm[Settings]:
    options: dict[str, dict] = {"source": SOURCES, "order": ORDERS, "rig": rig_options("None")}
    return ModelForm(Settings, design.settings.model_dump(), options=options)
