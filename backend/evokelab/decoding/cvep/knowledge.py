"""What `cvep` has learnt: a start, sums of older trials, and recent trials that it can revise."""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from evokelab.decoding.base import Labels
from evokelab.decoding.cvep.design import Design
from evokelab.decoding.cvep.guesses import UNLABELLED, Guesses, Search
from evokelab.decoding.cvep.moments import Moments, moments_of
from evokelab.decoding.cvep.noise import Noise, WeightedTrial, weighted_trials
from evokelab.decoding.cvep.response import Response, fit_response, untrained_log_ratios
from evokelab.decoding.cvep.sampling import RATE_HZ
from evokelab.dsp.filters import Floats

_RECENT_TRIALS, _RECENT_S = 40, 100.0
# The most that older trials, a calibration and other people's trials count for.
_OLDER_S, _CALIBRATION_S, _OTHERS_S = 600.0, 600.0, 60.0
# What a calibration's noise counts for beside the recent trials', in the search for labels.
_START_NOISE_S = 2.0
# The weights that the start may deserve, and their prior chances.
_START_WEIGHTS, _START_CHANCES = np.array([1, 0.25, 0.06, 0]), np.array([0.7, 0.1, 0.1, 0.1])
# The log prior odds against a change, such as a moved cap, that makes all older trials useless.
_LOG_ODDS_OF_NO_CHANGE = 20.0
_FORGETTING_AFTER_CHANGE = 0.3
# How many guesses go on to the next update, start from the newest trial, and have a say in scores.
_N_KEPT, _N_FRESH, _N_USED = 4, 4, 2
_LEAST_CHANCE, _MOST_UNTRAINED_SHARE = 0.01, 0.7
_TRIALS_A_STEP = 8


class Knowledge:
    """All that is known of one person's response, as a few alternatives with their chances."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.responses: list[tuple[float, Response]] = []
        self.untrained_chance = 1.0
        self.start_weight = 1.0
        self._start: Moments | None = None
        self._start_is_foreign = False
        self._older: Moments | None = None
        self._noise: Noise | None = None
        self._epochs: list[Floats] = []
        self._labels: Labels = np.empty(0, np.intp)
        self._guesses = Guesses(np.zeros((0, 0, len(design.codes))), np.empty(0, np.intp))
        self._has_guessed = False

    def log_ratios(self, eeg: Floats, is_usual: bool) -> Floats:
        """Return the log likelihood ratio of each target against none, for a prepared epoch."""
        if (response := self.sole_response()) is not None:
            return response.log_ratios(eeg, is_usual)
        logs = [np.log(chance) + one.log_ratios(eeg, is_usual) for chance, one in self.responses]
        if self.untrained_chance:
            ratios = untrained_log_ratios(self.design, eeg, self._noise)
            logs.append(np.log(self.untrained_chance) + ratios)
        return np.asarray(np.logaddexp.reduce(logs))

    def sole_response(self) -> Response | None:
        """Return the response if no alternative to it is left."""
        is_settled = len(self.responses) == 1 and not self.untrained_chance
        return self.responses[0][1] if is_settled else None

    def start_from(self, epochs: Sequence[Floats], labels: Labels, groups: Labels | None) -> None:
        """Take prepared, labelled epochs as the start. With `groups` they are not today's."""
        if groups is None:
            self._start = self._summed(epochs, labels).at_most(_CALIBRATION_S)
        else:
            members = [np.flatnonzero(groups == group) for group in np.unique(groups)]
            parts = [
                self._summed([epochs[i] for i in kept.tolist()], labels[kept]) for kept in members
            ]
            size = float(np.median([part.noise.size() for part in parts]))
            alike = [part.at_most(_OTHERS_S).scaled(1, size / part.noise.size()) for part in parts]
            self._start, self._start_is_foreign = reduce(add, alike), True
        self.responses = [(1.0, fit_response(self.design, self._start))]
        self.untrained_chance = 0.0
        if groups is not None:
            self._start = self._start.at_most(_OTHERS_S)

    def learn(self, epochs: Sequence[Floats], labels: Labels) -> None:
        """Add prepared epochs, whose labels may be `UNLABELLED`, and revise the recent ones."""
        self._has_guessed |= bool((labels == UNLABELLED).any())
        for first in range(0, len(epochs), _TRIALS_A_STEP):
            step = slice(first, first + _TRIALS_A_STEP)
            self._epochs += [epoch.astype(np.float32) for epoch in epochs[step]]
            self._labels = np.concatenate([self._labels, labels[step]])
            self._revise(is_last=step.stop >= len(epochs))

    def _summed(self, epochs: Sequence[Floats], labels: Labels) -> Moments:
        shares, parts = np.eye(len(self.design.codes))[labels], []
        for kept in np.array_split(np.arange(len(epochs)), -(-len(epochs) // _RECENT_TRIALS)):
            trials, noise = weighted_trials([epochs[i] for i in kept.tolist()])
            parts.append(moments_of(self.design, trials, shares[kept], noise))
        return reduce(add, parts)

    def _revise(self, is_last: bool) -> None:
        # Channels cancel each other's noise, so a filter that counts on a failed one is spoilt.
        is_live = np.asarray(self._epochs[-1].any(axis=1))
        start, older = (sums and sums.only(is_live) for sums in (self._start, self._older))
        trials, noise = weighted_trials([epoch * is_live[:, None] for epoch in self._epochs])
        starts: list[Moments | None] = [None]
        self._noise = noise
        if start is not None:
            gain = noise.size() / start.noise.size()
            # Another person's or day's noise would hide the quiet directions of today's.
            if not self._start_is_foreign:
                self._noise += start.at_most(_START_NOISE_S).noise.scaled(1, gain)
                gain = 1.0
            starts = [start.scaled(weight, gain) if weight else None for weight in _START_WEIGHTS]
        # The last base is no knowledge at all, for the case that something has changed.
        bases = [_sum(part, older) for part in starts] + [None] * (older is not None)
        search = Search(self.design, self._noise.whitening(), trials, self._labels, bases + starts)
        priors = self._base_priors(search, len(starts), len(bases))
        guesses = search.revised(*self._starting_guesses(search, len(bases)))
        logs = search.log_bounds(guesses) + priors[guesses.bases]
        # A guess with no base that finds no target says nothing. It is kept for want of others.
        has_base = np.array([base is not None for base in bases])[guesses.bases]
        says_more = has_base | (guesses.shares.max(axis=2).sum(axis=1) > 0.5)
        kept = _distinct(guesses, logs, says_more if says_more.any() else ~says_more)
        guesses, logs = guesses[kept], logs[kept]
        # It may also be that nothing is known yet, as when no trial so far was watched.
        nothing = priors[-1] - search.label_cost(np.zeros_like(guesses.shares[:1]))[0]
        is_open = self._has_guessed and (self._labels == UNLABELLED).all()
        chances = softmax([*logs, nothing if is_open else -np.inf])
        weights = np.append(_START_WEIGHTS[: len(starts)], 0)[guesses.bases]
        self.start_weight = float(np.clip(chances[:-1] @ weights, 0, 1))
        is_fresh = ~has_base[kept]
        self._guesses = guesses[_leading(is_fresh, _N_KEPT, _N_KEPT - 1)]
        if is_last:
            # Guesses that differ only in the start's weight score alike, and one is quicker.
            by_kind = Guesses(guesses.shares, is_fresh.astype(np.intp))
            distinct = _distinct(by_kind, logs, np.ones_like(is_fresh))
            counted = np.append(np.isin(np.arange(len(logs)), distinct), True)
            says, self.untrained_chance = _says_in_scores(chances * counted, is_fresh)
            self.responses = []
            for index in np.flatnonzero(says):
                recent = moments_of(self.design, trials, guesses.shares[index], noise)
                base = bases[guesses.bases[index]]
                response = fit_response(self.design, recent if base is None else recent + base)
                self.responses.append((float(says[index]), response))
        has_changed = self._older is not None and guesses.bases[0] == len(bases) - 1
        self._retire(trials, guesses.shares[0] * (1 - chances[-1]), has_changed)

    def _base_priors(self, search: Search, n_starts: int, n_bases: int) -> Floats:
        """Return each base's log probability before the recent trials."""
        evidence, of_starts = np.split(search.base_evidence, [n_bases])
        priors = np.log(_START_CHANCES[:n_starts]) + evidence[:n_starts] - of_starts
        support = logsumexp(priors)
        priors -= support
        if n_bases > n_starts:
            priors = np.append(priors, -np.clip(support, 0, _LOG_ODDS_OF_NO_CHANGE))
        return priors

    def _starting_guesses(self, search: Search, n_bases: int) -> tuple[Guesses, NDArray[np.bool_]]:
        """Return the guesses to revise, and which of them are bold."""
        n_trials, n_targets = len(self._epochs), len(self.design.codes)
        n_new = n_trials - self._guesses.shares.shape[1]
        padded = np.pad(self._guesses.shares, ((0, 0), (0, n_new), (0, 0)))
        last = list(zip(padded, self._guesses.bases.tolist(), strict=True))
        undecided = np.full((n_trials, n_targets), 1 / n_targets)
        sober = last[:1] + [(undecided, base) for base in range(n_bases)]
        for shares, base in last[:1]:
            sober += [(shares @ mistaken, base) for mistaken in self.design.shifts()]
        bold = [*last, (undecided, n_bases - 1)]
        for target in np.argsort(-search.evidence_alone(-1))[:_N_FRESH]:
            only_newest = np.zeros_like(undecided)
            only_newest[-1, target] = 1
            bold.append((only_newest, n_bases - 1))
        all_shares, bases = zip(*sober, *bold, strict=True)
        return Guesses(np.array(all_shares), np.array(bases)), np.arange(len(bases)) >= len(sober)

    def _retire(self, trials: list[WeightedTrial], shares: Floats, has_changed: bool) -> None:
        """Move the oldest trials into the sums, as far as they were watched."""
        seconds_left = np.cumsum([epoch.shape[1] for epoch in self._epochs[::-1]]) / RATE_HZ
        n_kept = int(np.clip(np.sum(seconds_left <= _RECENT_S), 1, _RECENT_TRIALS))
        n_old = max(len(trials) - n_kept, 0)
        forgetting = _FORGETTING_AFTER_CHANGE if has_changed else 0.0
        for trial, share in zip(trials[:n_old], shares, strict=False):
            if (watched := float(share.sum())) > 0.5:
                noise = trial.noise(len(self._epochs[0]))
                older = moments_of(self.design, [trial], share[None], noise)
                if self._older is not None:
                    older += self._older.scaled(1 - forgetting * watched)
                self._older = older.at_most(_OLDER_S)
        self._epochs, self._labels = self._epochs[n_old:], self._labels[n_old:]
        self._guesses = Guesses(self._guesses.shares[:, n_old:], self._guesses.bases)


def _sum(first: Moments | None, second: Moments | None) -> Moments | None:
    return first + second if first and second else first or second


def _leading(is_fresh: NDArray[np.bool_], n_best: int, n_fresh: int) -> Labels:
    """Return the first guesses, and the first with no base, which a start could crowd out."""
    return np.union1d(np.arange(len(is_fresh))[:n_best], np.flatnonzero(is_fresh)[:n_fresh])


def _says_in_scores(chances: Floats, is_fresh: NDArray[np.bool_]) -> tuple[Floats, float]:
    """Return each guess's weight in the scores, and that of knowing nothing, the last chance."""
    of_guesses, untrained = chances[:-1].copy(), chances[-1]
    if is_fresh.any():
        # The bound on a guess's evidence is loose, so the fresh ones keep some say in any case.
        fresh = of_guesses[is_fresh] + 1e-300
        total = fresh.sum() + untrained
        untrained = min(untrained, _MOST_UNTRAINED_SHARE * total)
        of_guesses[is_fresh] = (total - untrained) * fresh / fresh.sum()
    says = np.append(np.zeros_like(of_guesses), untrained)
    used = _leading(is_fresh, _N_USED, 1)
    says[used] = of_guesses[used]
    says[says < _LEAST_CHANCE * says.sum()] = 0
    says /= says.sum()
    return says[:-1], float(says[-1])


def _distinct(guesses: Guesses, logs: Floats, eligible: NDArray[np.bool_]) -> Labels:
    """Return the indices of the guesses, the likeliest first, without those that repeat one."""
    kept: list[int] = []
    order = np.argsort(-logs, kind="stable")
    for index in order[eligible[order]]:
        shares = guesses.shares[index]
        rivals = guesses.shares[[i for i in kept if guesses.bases[i] == guesses.bases[index]]]
        sizes = np.maximum(rivals.sum(axis=(1, 2)), max(shares.sum(), 1))
        if (np.abs(rivals - shares).sum(axis=(1, 2)) > 0.5 * sizes).all():
            kept.append(int(index))
    return np.array(kept)
