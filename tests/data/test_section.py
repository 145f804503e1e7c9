from typing import Literal

import pytest
from pydantic import Field

from shoal import InputError
from shoal.data.section import Section, also_known, validate


class Index(Section):
    file: str


class Table(Section):
    survey: str | list[str]
    ages: tuple[int, int] | None = None
    maturity: float | list[float] | None = None
    rule: Literal["a", "b"] = "a"
    peels: int = Field(default=1, ge=1)
    monthly: dict[str, Index] | None = None


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"age": 1}, "unknown key 'age'. Did you mean 'ages'?"),
        ({"survey": 1}, "survey should be text in quotes or a list, not 1."),
        ({"survey": ["a", 2]}, "survey (item 2) should be text in quotes, not 2."),
        ({"ages": [1]}, "ages has too few items: [1]."),
        ({"ages": [1, 2, 3]}, "ages has too many items: at most 2 are allowed."),
        ({"ages": [1, 2.5]}, "ages (item 2) should be a whole number, not 2.5."),
        ({"maturity": [0, True]}, "maturity should be a number, not true or false."),
        ({"maturity": float("nan")}, "maturity should be a finite number or a list, not nan."),
        ({"rule": "c"}, "rule should be 'a' or 'b', not 'c'."),
        ({"peels": 0}, "peels should be greater than or equal to 1, not 0."),
        ({"monthly": {"nao": {}}}, "the key 'monthly.nao.file' is required."),
        ({"monthly": {"x": {"fil": ""}}}, "unknown key 'fil' in monthly.x. Did you mean 'file'?"),
    ],
)
def test_faults_are_told_in_plain_words(values, message):
    with pytest.raises(InputError) as caught:
        validate(Table, {"survey": "s.csv"} | values, "here")
    assert str(caught.value) == f"here: {message}"


def test_a_misspelt_required_key_is_reported_as_misspelt():
    with pytest.raises(InputError, match="Did you mean 'survey'"):
        validate(Table, {"survy": "s.csv"}, "here")


def test_keys_taken_out_beforehand_are_suggested_too():
    with pytest.raises(InputError, match="Did you mean 'draws'"), also_known(["draws"], "here"):
        validate(Table, {"survey": "s.csv", "draw": 1}, "here")
