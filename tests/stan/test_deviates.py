import numpy as np
from numpy.testing import assert_allclose

WHOLE = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]


def test_a_stretch_triples_one_direction_and_leaves_the_other(stan):
    diagonal = np.array([[1.0, 0], [1, 0]]) / np.sqrt(2)
    shape = {"directions": diagonal, "stretches": 2 * diagonal}
    assert_allclose(stan("stretched", coordinates=[1.0, 1.0], **shape), [3, 3])
    assert_allclose(stan("stretched", coordinates=[1.0, -1.0], **shape), [1, -1])


def test_parts_follow_one_another_and_may_be_empty(stan):
    parts = [list(stan("part", whole=WHOLE, ends=[2, 2, 6], i=i)) for i in (1, 2, 3)]
    assert parts == [[1, 2], [], [3, 4, 5, 6]]
    assert list(stan("nth", whole=WHOLE, i=2, n=3)) == [4, 5, 6]
