import pytest

from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.raters.adjudication import adjudicate

FROM_HHA = Origin("accepted", "hha")


def labels(dispute):
    return {rater: [mark.label for mark in marks] for rater, marks in dispute.options.items()}


def test_agreed_marks_are_merged_and_keep_their_raters_and_method():
    result = adjudicate(
        {
            "anna": [Mark("S1", 1.0, 0.95, 1.05, origin=FROM_HHA), Mark("S2", 1.3, origin=FROM_HHA), Mark("S1", 2.0)],
            "ben": [Mark("S1", 1.02, unsure=True), Mark("S2", 1.3, origin=FROM_HHA), Mark("S1", 2.0)],
        }
    )
    both = ("anna", "ben")
    assert result.disputes == ()
    assert result.agreed == (
        Mark("S1", 1.01, 0.95, 1.05, origin=Origin("adjusted", "hha", both)),
        Mark("S2", 1.3, origin=Origin("accepted", "hha", both)),
        Mark("S1", 2.0, origin=Origin("placed", "", both)),
    )


def test_each_kind_of_difference_is_one_dispute():
    result = adjudicate(
        {
            "anna": [Mark("S1", 1.0, origin=FROM_HHA), Mark("S1", 2.0), Mark("S1", 3.0), Mark("S1", 4.0, 3.95, 4.05)],
            "ben": [Mark("S2", 1.0), Mark("S1", 3.09), Mark("S1", 4.0, 3.95, 4.15)],
        }
    )
    assert result.agreed == ()
    assert [labels(dispute) for dispute in result.disputes] == [
        {"anna": ["S1"], "ben": ["S2"]},
        {"anna": ["S1"], "ben": []},
        {"anna": ["S1"], "ben": ["S1"]},
        {"anna": ["S1"], "ben": ["S1"]},
    ]
    assert result.disputes[0].options["anna"][0].origin == Origin("accepted", "hha", ("anna",))
    assert (result.disputes[3].start_s, result.disputes[3].end_s) == (3.95, 4.15)


def test_all_of_three_raters_must_agree_with_each_other():
    result = adjudicate(
        {
            "anna": [Mark("S1", 1.0), Mark("S1", 2.0), Mark("S1", 3.0)],
            "ben": [Mark("S1", 1.01), Mark("S1", 2.05), Mark("S1", 3.0)],
            "cem": [Mark("S1", 1.05), Mark("S1", 1.95)],
        }
    )
    assert [mark.peak_s for mark in result.agreed] == [1.01]
    assert [dispute.start_s for dispute in result.disputes] == [1.95, 3.0]


def test_spans_agree_by_overlap_and_an_unusable_span_takes_in_the_sounds_under_it():
    result = adjudicate(
        {
            "anna": [Mark("murmur", 0.2, 0.1, 0.3), Mark("murmur", 1.2, 1.1, 1.3), Mark("unusable", 3.0, 2.0, 4.0)],
            "ben": [Mark("murmur", 0.2, 0.14, 0.3), Mark("murmur", 1.27, 1.25, 1.3), Mark("S1", 2.5), Mark("S2", 3.5)],
        }
    )
    assert [(mark.label, mark.start_s) for mark in result.agreed] == [("murmur", pytest.approx(0.12))]
    assert [labels(dispute) for dispute in result.disputes] == [
        {"anna": ["murmur"], "ben": ["murmur"]},
        {"anna": ["unusable"], "ben": ["S1", "S2"]},
    ]


def test_no_marks():
    for result in (adjudicate({}), adjudicate({"anna": [], "ben": []})):
        assert (result.agreed, result.disputes) == ((), ())
