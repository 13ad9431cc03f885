import pytest

from phonomark._model.marking.imf_ranges import with_range
from phonomark_algorithms._methods.lihsd.types import ImfSelection


@pytest.mark.parametrize(
    ("part", "wanted", "fundamental", "murmur"),
    [
        ("fundamental", (2, 6), (2, 6), (1, 1)),
        ("fundamental", (1, 6), (1, 6), None),
        ("murmur", (1, 3), (4, 5), (1, 3)),
        ("murmur", (6, 8), (3, 5), (6, 8)),
        ("murmur", (1, 6), (3, 5), (1, 2)),
        ("murmur", (3, 5), (3, 5), (1, 2)),
    ],
)
def test_the_other_range_gives_way_but_the_fundamental_never_vanishes(part, wanted, fundamental, murmur):
    assert with_range(ImfSelection((3, 5), (1, 2), 0.3, 0.2), part, wanted) == ImfSelection(
        fundamental, murmur, 0.3, 0.2
    )
