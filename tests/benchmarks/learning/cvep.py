"""The c-VEP decoders beside PyntBCI, on the same epochs, on one thread.

    PYTHONPATH=backend .venv-peers/bin/python -m tests.benchmarks.learning cvep

Prints the tables of docs/cvep-decoders.md. docs/decoders.md says how to install the peers.
"""

import pickle
from dataclasses import replace

import numpy as np
from scipy import signal

from tests.benchmarks.decoders import heading, median_ms, row
from tests.support.recordings import learning_cvep as scoring
from tests.support.recordings.learning_cvep import CYCLE_S, HARDSHIPS, REFRESH_HZ, Person

PEOPLE = ("sub-01", "sub-02", "sub-03")


def per_cent(shares):
    return [f"{100 * share:.1f}" for share in (*shares, np.mean(shares))]


def makers(peers):
    return {
        "PyntBCI rCCA": lambda p: peers.Reconvolution(p.sfreq, p.codes, REFRESH_HZ),
        "`rcca`": lambda p: p.decoder("rcca"),
        "`cvep`": Person.decoder,
    }


def calibrated(recordings, peers):
    cases = [(n, person) for n in (5, 20) for person in scoring.people(recordings)]
    heading("Calibrated", *(f"{name}, n = {n}" for n in (5, 20) for name in PEOPLE), "Mean")
    for name, make in makers(peers).items():
        row(name, *per_cent([scoring.calibrated_accuracy(make, p, n) for n, p in cases]))


def in_use(recordings, peers):
    heading("No labels", *PEOPLE, "Mean")
    right = np.array([scoring.right_in_use(person) for person in scoring.people(recordings)])
    row("All 100 trials", *per_cent(right.mean(axis=1)))
    row("Trials 1 to 20", *per_cent(right[:, :20].mean(axis=1)))
    row("Trials 21 to 100", *per_cent(right[:, 20:].mean(axis=1)))


def hardships(recordings, peers):
    heading("No labels, 40 trials", *PEOPLE, "Mean")
    for name, change in HARDSHIPS.items():
        people = [change(person).trials(np.s_[:40]) for person in scoring.people(recordings)]
        row(name, *per_cent([scoring.right_in_use(person).mean() for person in people]))


def starts(recordings, peers):
    people = scoring.people(recordings)
    kinds = {
        "The same person": lambda p: [p],
        "The two others": lambda p: [other for other in people if other is not p],
        "Channels in reverse order": lambda p: [replace(p, X=p.X[:, ::-1])],
        "A response 150 ms later": lambda p: [scoring.delayed_by(p, 0.15)],
    }
    heading("Start: right of 20 (final weight)", *PEOPLE)
    for name, sources in kinds.items():
        cells = []
        for person in people:
            parts = [source.trials(np.s_[80:]) for source in sources(person)]
            X = np.concatenate([part.first(2 * CYCLE_S) for part in parts])
            y = np.concatenate([part.y for part in parts])
            decoder = person.decoder().fit(X, y, groups=np.arange(len(y)) // 20)
            right = scoring.right_in_use(person.trials(np.s_[:20]), decoder=decoder)
            cells.append(f"{right.sum()} ({decoder.start_weight_:.2f})")
        row(name, *cells)


def chance(recordings, peers):
    people, rng = scoring.people(recordings), np.random.default_rng(0)
    white = rng.standard_normal((300, 8, 504))
    noise = replace(people[0], X=white, y=rng.integers(20, size=300))
    cases = {
        "White noise": [noise],
        "Noise with a rhythm": [replace(noise, X=signal.lfilter([1], [1, -1.85, 0.92], white))],
        "EEG, with codes that were not shown": [scoring.with_other_codes(p) for p in people],
    }
    heading("300 trials", "Right, %", "Mean probability", "Trials over 0.9")
    for name, persons in cases.items():
        runs = [scoring.decided_in_use(p.decoder(), p.first(CYCLE_S)) for p in persons]
        targets, beliefs = np.concatenate(runs, axis=1)
        right = np.mean(targets == np.concatenate([p.y for p in persons]))
        row(name, f"{100 * right:.1f}", f"{beliefs.mean():.2f}", np.sum(beliefs > 0.9))


def rest(recordings, peers):
    """Played backwards, a trial is still that person's EEG, but answers to no code."""
    levels, surest = (0.9, 0.95, 0.99, 0.999), {}
    for person in scoring.people(recordings):
        X = np.concatenate([person.X[..., :1008], person.X[..., -1008:]])[..., ::-1]
        calibrated = person.decoder().fit(person.first(4.2)[:5], person.y[:5])
        taught = person.decoder().adapt(person.first(CYCLE_S)[:30])
        for name, decoder, epochs, learns in (
            ("Calibrated on 5 trials", calibrated, X, False),
            ("After 30 unlabelled trials, and learning on", taught, X[:100], True),
            ("From nothing, and learning", person.decoder(), X[100:140], True),
        ):
            for epoch in epochs:
                surest.setdefault(name, []).append(surest_at_a_checkpoint(decoder, epoch))
                if learns:
                    decoder.adapt(epoch[None])
    heading("At rest", "Trials", *(f"Over {level}" for level in levels))
    for name, beliefs in surest.items():
        row(name, len(beliefs), *(np.sum(np.array(beliefs) > level) for level in levels))


def surest_at_a_checkpoint(decoder, epoch):
    ends = np.round(decoder.sfreq * np.linspace(0.7, 4.2, 11)).astype(int)
    scores = [decoder.decision_function(epoch[None, :, :end])[0] for end in ends]
    return max(decoder.beliefs(one).max() for one in scores)


def speed(recordings, peers):
    person = scoring.people(recordings)[2]
    tests = [person.first(seconds)[20:].copy() for seconds in (1.05, 2.1, 4.2)]
    heading("Milliseconds", "Fit on 20", "One of 1.05 s", "2.1 s", "4.2 s", "80 of 1.05 s")

    def times(decide):
        return [*(each_ms(decide, X) for X in tests), f"{median_ms(9, decide, tests[0]):.3g}"]

    for name, make in makers(peers).items():
        decoder = make(person)
        fit_ms = median_ms(3, decoder.fit, person.first(4.2)[:20], person.y[:20])
        row(name, f"{fit_ms:.0f}", *times(decoder.predict))
        if hasattr(decoder, "thin"):
            thinned = [decoder.thin(X) for X in tests]
            cells = [each_ms(decoder.model.predict, X) for X in thinned]
            row(f"{name}, given 120 Hz", "", *cells, "")
    row("`cvep`, `decision_function`", "", *times(decoder.decision_function))
    heading("First call on 2.1 s, ms", "After `adapt`", "After unpickling")
    for method in ("predict", "decision_function"):
        firsts = []
        for trial in tests[1][:15, None]:
            copy = pickle.loads(pickle.dumps(decoder.adapt(trial)))
            firsts.append([median_ms(1, getattr(one, method), trial) for one in (decoder, copy)])
        row(f"`{method}`", *(f"{ms:.2g}" for ms in np.median(firsts, axis=0)))
    heading("After 1,000 trials of", "One `adapt`, ms", "Pickled, kB")
    for seconds in (CYCLE_S, 4 * CYCLE_S):
        decoder, X = person.decoder(), person.first(seconds)
        for _ in range(10):
            decoder.adapt(X)
        adapt_ms = each_ms(decoder.adapt, X[:21], repeats=1)
        row(f"{seconds:g} s", adapt_ms, len(pickle.dumps(decoder)) // 1000)


def each_ms(work, X, repeats=5):
    """The median over trials of the time that one takes alone."""
    return f"{np.median([median_ms(repeats, work, epoch[None].copy()) for epoch in X]):.3g}"


def tables(recordings, peers):
    """Print the tables of docs/cvep-decoders.md."""
    for table in (calibrated, in_use, speed, starts, rest, hardships, chance):
        table(recordings, peers)
