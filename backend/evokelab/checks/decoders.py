"""`check_decoder`: the contract of every decoder, as a check that a decoder's author can run."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_score

from evokelab.checks import synthetic_epochs as made_up
from evokelab.checks.rules import Rule
from evokelab.decoding.adapters import AdaptedDecoder, adapted
from evokelab.decoding.base import REST, Labels
from evokelab.decoding.registry import make_decoder, traits
from evokelab.decoding.traits import Traits, recipe_of
from evokelab.dsp.filters import Floats
from evokelab.errors import InputError

_MAKES = Rule(
    "makes a classifier",
    "Give a callable that takes any of sfreq, frequencies, phases, codes and refresh_hz, and "
    "returns an object with fit and predict.",
)
_FITS = Rule("fits", "fit(X, y) gets (trials, channels, samples) microvolts and a label a trial.")


def check_decoder(name_or_make: str | Callable[..., Any]) -> None:
    """Raise CheckFailed, which names the rule, unless a decoder keeps evokelab's contract.

    Give the name of an installed decoder, or the callable that an entry point would name. The
    decoder is run on made-up epochs of 5 channels at 250 Hz, with a response that is easy to see.

    >>> check_decoder("cca")
    """
    random_state = np.random.get_state()
    try:
        case = _case(name_or_make)
        for rule, check in _CHECKS:
            with rule.trying("The decoder"):
                check(case, rule)
    finally:
        np.random.set_state(random_state)


@dataclass(frozen=True)
class _Case:
    """A decoder fitted on `X`, and `new` epochs that have the same labels `y`."""

    traits: Traits
    fitted: Any
    X: Floats
    y: Labels
    new: Floats

    @property
    def is_plugin(self) -> bool:
        return isinstance(self.fitted, AdaptedDecoder)

    def refitted(self, X: Floats, y: Labels) -> Any:
        """Return a copy of the decoder that is fitted on these trials alone."""
        return _fit(clone(self.fitted), X, y)

    def accuracy(self, decoder: Any, X: Floats) -> float:
        """Return the share of the epochs, labelled as `y`, that the decoder gets right."""
        return float(np.mean(decoder.predict(X) == self.y))

    def agree(self, first: Any, second: Any) -> bool:
        """Return whether two answers are equal apart from rounding error."""
        # A plug-in may compute in single precision.
        rtol, atol = (1e-3, 1e-3) if self.is_plugin else (1e-6, 0.0)
        return np.shape(first) == np.shape(second) and np.allclose(first, second, rtol, atol)


def _fit(decoder: Any, X: Floats, y: Labels) -> Any:
    # An estimator with no random_state draws from NumPy's global generator.
    np.random.seed(0)
    decoder.fit(X, y)
    return decoder


def _case(name_or_make: str | Callable[..., Any]) -> _Case:
    make: Callable[..., Any]
    with _MAKES.trying("Making the decoder"):
        if isinstance(name_or_make, str):
            described, make = traits(name_or_make), partial(make_decoder, name_or_make)
        else:
            recipe = recipe_of(name_or_make, "The decoder")
            described, make = recipe.traits, partial(adapted, recipe)
        frequencies = made_up.PAIRS_HZ if described.family == "dual" else made_up.FREQUENCIES
        stimulus = {"codes": made_up.CODES, "refresh_hz": made_up.REFRESH_HZ}
        decoder = make(made_up.SFREQ, frequencies, made_up.PHASES, **stimulus)
    # A general classifier needs more trials than ours, which know what a response looks like.
    repeats = 4 if isinstance(decoder, AdaptedDecoder) else 1
    if described.family == "erp":
        y = np.tile([0, 0, 1], 40 * repeats)
    else:
        y = np.tile(np.arange(REST if described.has_rest else 0, 4), 6 * repeats)
    epochs: dict[str, Callable[..., Floats]] = {
        "ssvep": partial(made_up.flicker_epochs, amplitude=6),
        "erp": made_up.flash_epochs,
        "dual": made_up.pair_epochs,
        "cvep": made_up.code_epochs,
    }
    X, new = (epochs[described.family](y, seed=seed) for seed in (0, 1))
    with _FITS.trying("The decoder"):
        return _Case(described, _fit(decoder, X.copy(), y.copy()), X, y, new)


_Check = Callable[[_Case, Rule], None]
_CHECKS: list[tuple[Rule, _Check]] = []


def _rule(name: str, remedy: str) -> Callable[[_Check], None]:
    """Add the decorated function to the checks, as the test of a rule."""
    return lambda check: _CHECKS.append((Rule(name, remedy), check))


@_rule("predicts", "predict(X) gets (trials, channels, samples) microvolts, as fit does.")
def _predicts(case: _Case, rule: Rule) -> None:
    (case.fitted.estimator_ if case.is_plugin else case.fitted).predict(case.new.copy())


@_rule(
    "leaves its input unchanged",
    "Work on a copy of X and y: write `X = X - mean`, not `X -= mean`.",
)
def _leaves_input(case: _Case, rule: Rule) -> None:
    X, y, new = case.X.copy(), case.y.copy(), case.new.copy()
    classifier = _unwrapped(case)
    if hasattr(classifier, "fit"):
        _fit(classifier, X, y)
    rule.require(np.array_equal(X, case.X) and np.array_equal(y, case.y), "fit changed X or y.")
    _answers(classifier, new)
    rule.require(np.array_equal(new, case.new), "Deciding changed X.")


def _unwrapped(case: _Case) -> Any:
    """Return the unfitted classifier as its author wrote it, without evokelab's adapter."""
    return case.fitted.new_estimator() if case.is_plugin else clone(case.fitted)


def _answers(classifier: Any, X: Floats) -> Any:
    return getattr(classifier, "decision_function", classifier.predict)(X)


@_rule(
    "decodes a clear response",
    "predict gives the index of each trial's target, -1 for rest, or 1 for a target flash and "
    "0 for any other.",
)
def _decodes(case: _Case, rule: Rule) -> None:
    accuracy = case.accuracy(case.fitted, case.new)
    rule.require(accuracy >= 0.8, f"{accuracy:.0%} of new trials were right, and 80% should be.")


@_rule(
    "scores each class",
    "decision_function and predict_proba are optional. They give finite numbers in the order of "
    "classes_, higher for the likelier class.",
)
def _scores(case: _Case, rule: Rule) -> None:
    scores, classes = case.fitted.decision_function(case.new), case.fitted.classes_
    rule.require(np.array_equal(classes, np.unique(case.y)), f"classes_ is {classes}.")
    rule.require(np.isfinite(scores).all(), "Some scores are not finite.")
    is_erp = case.traits.family == "erp"
    shape = case.y.shape if is_erp else (len(case.y), len(classes))
    rule.require(scores.shape == shape, f"The scores have the shape {scores.shape}, not {shape}.")
    if is_erp:
        performance = roc_auc_score(case.y, scores)
    else:
        performance = np.mean(classes[scores.argmax(axis=1)] == case.y)
    rule.require(
        performance >= 0.8, f"The right class has the higher score in only {performance:.0%}."
    )
    rule.require(case.fitted.predict(case.new[:0]).shape == (0,), "No trials gave some labels.")


@_rule(
    "decides a trial alone",
    "A live session asks for one trial at a time. Learn means and scales in fit, and change "
    "nothing in predict.",
)
def _decides_alone(case: _Case, rule: Rule) -> None:
    together = case.fitted.decision_function(case.new)
    for trial in range(5):
        alone = case.fitted.decision_function(case.new[[trial]])
        rule.require(
            case.agree(alone, together[[trial]]),
            f"A trial scored {alone[0]} alone, and {together[trial]} among others.",
        )


@_rule(
    "forgets an earlier fit",
    "Begin afresh in each fit, and seed any generator of random numbers.",
)
def _forgets(case: _Case, rule: Rule) -> None:
    fresh, used = _unwrapped(case), _unwrapped(case)
    if hasattr(used, "fit"):
        # A plug-in may pick channels by their place, so it always gets all five.
        _fit(used, case.new if case.is_plugin else case.new[:, :3], case.y[::-1])
        answers = [_answers(_fit(one, case.X, case.y), case.new) for one in (fresh, used)]
        rule.require(case.agree(*answers), "Two fits on the same trials answered differently.")


@_rule(
    "survives pickling",
    "A fit is sent from a worker process to the session. Keep no lock, open file or connection.",
)
def _pickles(case: _Case, rule: Rule) -> None:
    copy = pickle.loads(pickle.dumps(case.fitted))
    same = np.array_equal(copy.predict(case.new), case.fitted.predict(case.new))
    rule.require(same, "The unpickled copy answered differently.")


@_rule("cross-validates", "Take the number of trials from X, and keep nothing between fits.")
def _cross_validates(case: _Case, rule: Rule) -> None:
    folds = cross_val_score(clone(case.fitted), case.X, case.y, cv=2, error_score="raise")
    rule.require(folds.mean() > 0.7, f"{folds.mean():.0%} were right in two folds, not over 70%.")


@_rule(
    "needs calibration if it says so",
    "Set needs_calibration = False only if the decoder works without fit.",
)
def _calibration_as_declared(case: _Case, rule: Rule) -> None:
    unfitted = clone(case.fitted)
    if case.traits.needs_calibration:
        _refuses(rule, "predict before fit", "calibration", lambda: unfitted.predict(case.new))
    elif case.traits.calibration_is_optional:
        scores = unfitted.decision_function(case.new)
        rule.require(np.isfinite(scores).all(), "With no calibration, some scores are not finite.")
    elif case.is_plugin:
        accuracy = case.accuracy(unfitted, case.new)
        rule.require(accuracy >= 0.8, f"With no calibration, {accuracy:.0%} were right.")
    else:
        same = np.array_equal(unfitted.predict(case.new), case.fitted.predict(case.new))
        rule.require(same, "It answered differently with no calibration.")


def _refuses(rule: Rule, mistake: str, words: str, action: Callable[[], object]) -> None:
    try:
        action()
    except InputError as error:
        rule.require(words in str(error), f"The error for {mistake} lacks {words!r}: {error}")
    else:
        raise rule.failure(f"There was no error for {mistake}.")


def _changed(X: Floats, where: Any, value_uv: Any) -> Floats:
    changed = X.copy()
    changed[where] = value_uv
    return changed


_FAULTS: dict[str, Callable[[Floats], Any]] = {
    "a flat channel": lambda X: _changed(X, np.s_[:, 2], 0.0),
    "a railed channel": lambda X: _changed(X, np.s_[:, 2], 187_500.0),
    "a repeated channel": lambda X: _changed(X, np.s_[:, 2], X[:, 0]),
    "a channel of NaN": lambda X: _changed(X, np.s_[:, 2], np.nan),
    "two lost samples": lambda X: _changed(X, ([1, 2], [2, 3], [50, 60]), [np.nan, np.inf]),
    "a blink": lambda X: _changed(X, np.s_[1, :, 40:115], X[1, :, 40:115] + 300 * np.hanning(75)),
    "an average reference": lambda X: (X - X.mean(axis=1, keepdims=True)).astype(np.float32),
}
# Plug-ins always get band-passed microvolts, but shipped decoders may be given any array.
_SHIPPED_FAULTS = _FAULTS | {"volts with an offset": lambda X: 1e-6 * X + 0.04}


@_rule(
    "bears faulty channels",
    "Channels can be nearly flat, or depend on each other: shrink a covariance before inverting "
    "it, and rely on no single channel.",
)
def _bears_faults(case: _Case, rule: Rule) -> None:
    for fault, spoil in (_FAULTS if case.is_plugin else _SHIPPED_FAULTS).items():
        with rule.trying(f"With {fault}, the decoder"):
            decoder, new = case.refitted(spoil(case.X), case.y), spoil(case.new)
            scores, accuracy = decoder.decision_function(new), case.accuracy(decoder, new)
        rule.require(np.isfinite(scores).all(), f"With {fault}, some scores are not finite.")
        rule.require(accuracy >= 0.7, f"With {fault}, {accuracy:.0%} were right, and not 70%.")


@_rule(
    "bears a lost signal",
    "An electrode or the amplifier can fail after the calibration. Scores must stay finite.",
)
def _bears_lost_signal(case: _Case, rule: Rule) -> None:
    lost = _changed(_changed(case.new[:3], 0, 0.0), 1, np.nan)
    lost[2, 1:] = 0.0
    scores = case.fitted.decision_function(lost)
    rule.require(
        np.isfinite(scores).all(), "A trial with no signal has scores that are not finite."
    )


@_rule("takes an impossible sample as lost", "Treat a sample beyond 10⁸ µV as NaN.")
def _impossible_sample(case: _Case, rule: Rule) -> None:
    spoiled = (_changed(case.X, (1, 2, 50), value_uv) for value_uv in (1e12, np.nan))
    scores = [case.refitted(X, case.y).decision_function(X[:3]) for X in spoiled]
    same = case.agree(*scores) if case.is_plugin else np.array_equal(*scores)
    rule.require(same, "A sample of 10¹² µV and one of NaN gave different scores.")


@_rule(
    "uses or refuses a scant calibration",
    "If the calibration lacks a class, do without it or raise in fit. Do not fail in predict.",
)
def _scant_calibration(case: _Case, rule: Rule) -> None:
    subsets = {"no trial of one class": np.flatnonzero(case.y != 1)}
    # Some valid classifiers, such as nearest neighbours, fail on so few trials only in predict.
    if not case.is_plugin:
        subsets["one trial of each class"] = np.unique(case.y, return_index=True)[1]
        subsets["one trial"] = np.array([2])
    for subset, kept in subsets.items():
        try:
            decoder = case.refitted(case.X[kept], case.y[kept])
        except InputError as error:
            explained = case.is_plugin or "trial" in str(error) or "flash" in str(error)
            rule.require(explained, f"The error for {subset} does not speak of trials: {error}")
            continue
        with rule.trying(f"After a fit on {subset}, the decoder"):
            scores = decoder.decision_function(case.new)
        rule.require(np.isfinite(scores).all(), f"After {subset}, some scores are not finite.")


@_rule("names bad input", "Raise InputError, and say what was wanted and what was found.")
def _names_bad_input(case: _Case, rule: Rule) -> None:
    X, y, new, predict = case.X, case.y, case.new, case.fitted.predict
    _refuses(rule, "a 2-D array", "trials, channels, samples", lambda: predict(new[0]))
    _refuses(rule, "epochs of 5 samples", "samples", lambda: predict(new[..., :5]))
    if case.traits.uses_calibration:
        _refuses(rule, "a missing channel", "5 channels", lambda: predict(new[:, :4]))
        _refuses(rule, "the label 7", "found 7", lambda: case.refitted(X, np.where(y == 1, 7, y)))
        _refuses(rule, "a missing label", "labels", lambda: case.refitted(X, y[1:]))
        _refuses(rule, "flat epochs", "flat", lambda: case.refitted(0 * X, y))
