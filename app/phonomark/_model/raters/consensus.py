"""The consensus of a recording: it follows its raters' changes, and keeps what the adjudicator has decided.

The consensus remembers the votes that it was last merged from. Whatever differs from their merge is a decision.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from phonomark._model.marking.annotation import Annotation, ConsensusBasis, Place, Vote
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.overlap import Layers, by_peak
from phonomark._model.marking.proposals import near
from phonomark._model.raters.adjudication import Adjudication, Dispute, adjudicate, place_of, topic_of, unmatched
from phonomark._model.raters.names import RaterName
from phonomark._model.review.findings import Findings, merge_findings, with_answers
from phonomark_algorithms._intervals import contains, spans_of, union

Votes = Mapping[str, Vote]
_EXACT_S = 1e-5


def vote_of(work: Annotation) -> Vote | None:
    """Return what a rater says of a recording, or None if they have not yet said anything.

    Finishing with no marks says that nothing is there, and giving up says that all of it is unusable.
    """
    if work.state == "unusable":
        end_s = round(work.audio.duration_s, 6)
        return Vote((Mark("unusable", round(end_s / 2, 6), 0.0, end_s),), work.findings)
    return Vote(work.marks, work.findings) if work.marks or work.state == "finished" else None


def current_votes(raters: Mapping[str, Annotation], unreadable: Collection[str], consensus: Annotation) -> Votes:
    """Return each rater's vote. A file that cannot be read, or the loss of all but one, withdraws no earlier vote."""
    basis = consensus.basis or ConsensusBasis({})
    earlier = {name: vote for name, vote in basis.votes.items() if RaterName(name) not in basis.left_out}
    raters = {name: work for name, work in raters.items() if RaterName(name) not in basis.left_out}
    # A name keeps the spelling that the consensus knows, since the merged marks carry it.
    spellings = {RaterName(name): name for name in earlier}
    raters = {spellings.get(RaterName(name), name): work for name, work in raters.items()}
    votes = {name: vote for name, work in raters.items() if (vote := vote_of(work))}
    if earlier:
        # A rater who has only just begun must not put the whole of an existing consensus into dispute.
        votes = {name: vote for name, vote in votes.items() if name in earlier or raters[name].state != "begun"}
    votes |= {name: vote for name, vote in earlier.items() if RaterName(name) in list(unreadable)}
    if len(votes) < 2:
        votes = {name: Vote() if name in raters else vote for name, vote in earlier.items()} | votes
    return dict(sorted(votes.items()))


def is_out_of_date(consensus: Annotation, votes: Votes) -> bool:
    """Tell whether the raters have changed their work since the consensus last followed it."""
    if len(votes) < 2:
        return False
    if consensus.basis:
        return consensus.basis.votes != votes
    return Consensus(votes).outdates(consensus)


class Consensus:
    """The rules of adjudication for one set of votes. Making one merges them, which is slow in a long recording."""

    def __init__(self, votes: Votes) -> None:
        self.votes = votes
        self.findings = merge_findings({name: vote.findings for name, vote in votes.items()})
        self._merge: Adjudication = adjudicate({name: vote.marks for name, vote in votes.items()})
        self._disputed = {
            name: sorted((mark for each in self._merge.disputes for mark in each.options[name]), key=by_peak)
            for name in votes
        }
        self._fitted: tuple[Mark, ...] | None = None

    def followed(self, work: Annotation) -> Annotation:
        """Return the consensus brought up to date with these votes. If that changes it, it is no longer finished."""
        if work.basis and work.basis.votes == self.votes:
            return work
        if work.basis and work.basis.votes:
            earlier = Consensus(work.basis.votes)
            updated, was_open = self._follow(work, earlier, work.basis), earlier.open_disputes(work)
            if earlier.findings != self.findings and updated.state == "finished":
                updated = replace(updated, state="begun")
        else:
            updated, was_open = self._adopt(work), []
        is_same = (set(updated.marks), updated.findings) == (set(work.marks), work.findings)
        newly_open = {each.place for each in self.open_disputes(updated)} - {each.place for each in was_open}
        stays = work.state == "unusable" or (work.state != "new" and is_same and not newly_open)
        return updated if stays else replace(updated, state="begun")

    def outdates(self, work: Annotation) -> bool:
        """Tell whether following these votes changes more than the record of them."""
        updated = self.followed(work)
        is_same = (set(updated.marks), updated.findings, updated.state) == (set(work.marks), work.findings, work.state)
        return not is_same or bool(updated.basis and updated.basis.to_recheck)

    def open_disputes(self, work: Annotation) -> list[Dispute]:
        """Return, in order of time, the places of a consensus that has followed these votes which await a decision."""
        assert work.basis
        merged = set(map(_identity, self._agreed(work)))
        own = [mark for mark in work.marks if _identity(mark) not in merged]
        own_peaks, own_places = _Places(map(_point, own)), _Places(map(place_of, own))
        answered, to_recheck = _Places(work.basis.answered), _Places(work.basis.to_recheck)
        unusable = spans_of(work.marks, "unusable")

        def is_open(dispute: Dispute) -> bool:
            if to_recheck.touch(dispute.place) or answered.touch(_middle(dispute.place)):
                return False
            if contains(unusable, [dispute.start_s, dispute.end_s]).all():
                return False
            # Marking it by hand settles it only once every mark in question has an answer.
            in_question = (mark for marks in dispute.options.values() for mark in marks)
            return not (own_peaks.touch(dispute.place) and all(own_places.touch(place_of(m)) for m in in_question))

        disputes = [*filter(is_open, self._merge.disputes), *(self._recheck(work, p) for p in work.basis.to_recheck)]
        return sorted(disputes, key=lambda dispute: dispute.start_s)

    def settled(self, work: Annotation, dispute: Dispute, marks: Sequence[Mark]) -> Annotation:
        """Return the consensus with `marks` as the decision on a dispute. No marks leave the place empty."""
        if dispute.parts:
            return self.settled_each(work, [(part, _inside(marks, part.place)) for part in dispute.parts])
        return self.settled_each(work, [(dispute, marks)])

    def settled_each(self, work: Annotation, decisions: Iterable[tuple[Dispute, Sequence[Mark]]]) -> Annotation:
        """Take several decisions. One whose marks find no room is not taken; if none is, `work` itself is returned."""
        assert work.basis
        layers, answered, rejected_s = (
            Layers(work.marks, work.audio.duration_s),
            work.basis.answered,
            {*work.rejected_s},
        )
        taken = set()
        for dispute, marks in decisions:
            tried = layers
            if dispute.decided:
                tried = Layers((mark for mark in layers.marks() if mark not in dispute.decided), work.audio.duration_s)
            is_empty = not [mark for mark in marks if tried.add(mark)]
            if marks and is_empty:
                continue
            layers = tried
            taken.add(dispute.place)
            is_large = dispute.decided is None and max(map(len, dispute.options.values())) > 1
            answered = tuple(each for each in answered if not _lies_within(each, dispute.place))
            answered += (dispute.place,) * (is_empty or is_large)
            if is_empty:
                # Version 1.0.0 knows an emptied place by a rejection at its middle.
                rejected_s.add(round((dispute.start_s + dispute.end_s) / 2, 6))
        to_recheck = tuple(each for each in work.basis.to_recheck if each not in taken)
        basis = replace(work.basis, answered=answered, to_recheck=to_recheck)
        return replace(work, marks=layers.marks(), basis=basis, rejected_s=tuple(sorted(rejected_s))) if taken else work

    def usable_after_all(self, work: Annotation, dispute: Dispute) -> Annotation:
        """Overrule those who called a place unusable: merge the others there, and list where these differ."""
        others = {name: marks for name, marks in dispute.options.items() if name in dispute.raters_who_marked}
        merge = adjudicate(others)
        work = self.settled(work, dispute, merge.agreed)
        assert work.basis
        answered = dict.fromkeys((*work.basis.answered, dispute.place))
        to_recheck = (*work.basis.to_recheck, *(each.place for each in merge.disputes))
        return replace(work, basis=replace(work.basis, answered=tuple(answered), to_recheck=to_recheck))

    def _agreed(self, work: Annotation) -> tuple[Mark, ...]:
        """Return the merged marks as the overlap rule lets them into an empty consensus."""
        if self._fitted is None:
            layers = Layers((), work.audio.duration_s)
            self._fitted = tuple(layers.add(mark) or mark for mark in self._merge.agreed)
        return self._fitted

    def _follow(self, work: Annotation, earlier: "Consensus", basis: ConsensusBasis) -> Annotation:
        merged, present = set(map(_identity, earlier._agreed(work))), set(map(_identity, work.marks))
        own = [mark for mark in work.marks if _identity(mark) not in merged]
        removed = [mark for mark in earlier._agreed(work) if _identity(mark) not in present]
        changed = [
            mark
            for name in {*earlier.votes, *self.votes}
            for mark in unmatched(earlier.votes.get(name, Vote()).marks, self.votes.get(name, Vote()).marks)
        ]
        changed += unmatched(earlier._agreed(work), self._agreed(work))
        own_places = _Places(map(place_of, own))
        answered = [*basis.answered, *(place_of(mark) for mark in removed if not own_places.touch(_point(mark)))]
        answered = list(dict.fromkeys(answered))
        decided = [*map(place_of, (*own, *removed)), *answered]
        decided_places, changed_places = _Places(decided), _Places(map(place_of, changed))
        to_recheck = [*basis.to_recheck, *filter(changed_places.touch, decided)]
        to_recheck += filter(decided_places.touch, map(place_of, changed))
        # A merged mark that the adjudicator left standing beside a decision goes on following its raters.
        standing = [mark for mark in work.marks if _identity(mark) in merged]
        newcomers = set(unmatched(standing, self._agreed(work)))
        wanted = [m for m in self._agreed(work) if m not in newcomers or not decided_places.touch(place_of(m))]
        findings = _followed_findings(work.findings, earlier.findings.agreed, self.findings.agreed)
        return self._rebuilt(replace(work, findings=findings), own, wanted, answered, to_recheck)

    def _adopt(self, work: Annotation) -> Annotation:
        """Merge for the first time, or take over a consensus from 1.0.0, which kept no record of the votes.

        There, an agreed mark that is missing may have been deleted, so it is added only if nobody has adjudicated yet.
        """
        present, own = set(map(_identity, work.marks)), _Places(map(place_of, work.marks))
        middles = [(each.place, (each.start_s + each.end_s) / 2) for each in self._merge.disputes]
        middles += [(place_of(mark), mark.peak_s) for mark in self._agreed(work) if _identity(mark) not in present]
        answered = [place for place, time_s in middles if near(work.rejected_s, time_s, _EXACT_S)]
        left_empty, disputed = _Places(answered), _Places(each.place for each in self._merge.disputes)
        missing = [m for m in self._agreed(work) if not (own.touch(_point(m)) or left_empty.touch(_point(m)))]
        to_recheck = [place_of(m) for m in work.marks if len(m.origin.raters) > 1 and disputed.touch(_point(m))]
        for name, vote in self.votes.items():
            credited = [mark for mark in work.marks if name in mark.origin.raters]
            to_recheck += [place_of(mark) for mark in unmatched(credited, vote.marks) if name in mark.origin.raters]
        if work.state == "finished" or work.rejected_s or any(len(m.origin.raters) == 1 for m in work.marks):
            missing, to_recheck = [], [*to_recheck, *map(place_of, missing)]
        findings = _followed_findings(work.findings, {}, self.findings.agreed)
        return self._rebuilt(replace(work, findings=findings), work.marks, missing, answered, to_recheck)

    def _rebuilt(
        self,
        work: Annotation,
        own: Iterable[Mark],
        wanted: Iterable[Mark],
        answered: Iterable[Place],
        to_recheck: Iterable[Place],
    ) -> Annotation:
        """Put the decisions in first, then the merged marks, and list the places where the two are at odds."""
        layers = Layers(own, work.audio.duration_s)
        places = [*to_recheck, *(place_of(mark) for mark in wanted if not layers.add(mark))]
        work = replace(work, marks=layers.marks())
        touched = _Places(places)
        joined = _Places([*places, *(each.place for each in self._merge.disputes if touched.touch(each.place))])
        at_odds = (place for place in joined.all() if not _all_say_the_same(self._recheck(work, place)))
        left_out = work.basis.left_out if work.basis else ()
        return replace(work, basis=ConsensusBasis(self.votes, tuple(answered), tuple(at_odds), left_out))

    def _recheck(self, work: Annotation, place: Place) -> Dispute:
        """Return a decided place as a dispute again, with each rater's present answer."""
        agreed = _inside(self._agreed(work), place)
        options = {
            name: tuple(sorted([*agreed, *_inside(marks, place)], key=by_peak))
            for name, marks in self._disputed.items()
        }
        start_s, end_s = max(place.start_s, 0.0), min(place.end_s, work.audio.duration_s)
        return Dispute(start_s, end_s, options, place, _inside(work.marks, place))


class _Places:
    """A set of places, joined where those on one topic touch."""

    def __init__(self, places: Iterable[Place]) -> None:
        by_topic = defaultdict(list)
        for place in places:
            by_topic[place.topic].append((place.start_s, place.end_s))
        self._spans = {topic: union(spans) for topic, spans in by_topic.items()}

    def touch(self, place: Place) -> bool:
        if (spans := self._spans.get(place.topic)) is None:
            return False
        return bool(np.searchsorted(spans[:, 0], place.end_s) > np.searchsorted(spans[:, 1], place.start_s, "right"))

    def all(self) -> list[Place]:
        return [Place(topic, *span) for topic, spans in sorted(self._spans.items()) for span in spans.tolist()]


def _identity(mark: Mark) -> tuple[object, ...]:
    """Return what tells a merged mark from one that the adjudicator took, moved or renamed."""
    return mark.label, mark.peak_s, mark.start_s, mark.end_s, mark.unsure, mark.ectopic, mark.origin.raters


def _point(mark: Mark) -> Place:
    return Place(topic_of(mark.label), mark.peak_s - _EXACT_S, mark.peak_s + _EXACT_S)


def _middle(place: Place) -> Place:
    middle_s = (place.start_s + place.end_s) / 2
    return Place(place.topic, middle_s - _EXACT_S, middle_s + _EXACT_S)


def _lies_within(inner: Place, outer: Place) -> bool:
    return inner.topic == outer.topic and outer.start_s <= inner.start_s and inner.end_s <= outer.end_s


def _inside(marks: Sequence[Mark], place: Place) -> tuple[Mark, ...]:
    """Return those of the sorted marks that peak in a place and are on its topic."""
    first, stop = bisect_left(marks, place.start_s, key=by_peak), bisect_right(marks, place.end_s, key=by_peak)
    return tuple(mark for mark in marks[first:stop] if topic_of(mark.label) == place.topic)


def _all_say_the_same(dispute: Dispute) -> bool:
    return not any(unmatched(dispute.decided or (), marks) for marks in dispute.options.values())


def _followed_findings(own: Findings, earlier: Findings, agreed: Findings) -> Findings:
    """Return the raters' agreed findings, but for those that the adjudicator has answered otherwise."""
    decided = {name: own.get(name) for name in {*own, *earlier} if own.get(name) != earlier.get(name)}
    followed = dict(with_answers(agreed, decided))
    if "murmur" not in agreed and "murmur" not in decided:
        followed.pop("murmur", None)  # A decided grade must not settle a new dispute on whether there is a murmur.
    return followed
