"""The file of published numbers, the verdicts, and how they are counted."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvdeg_lib import InputError, Paper
from pvdeg_lib.papers.claims import half_unit
from pvdeg_lib.report import paper_page as scorecard

HEAD = "title: T\ncitation: C\nclaims:\n"
SOUND = """\
  rate: {claim: Rate, source: table 1, published: −0.80}
  p: {claim: p, source: table 2, published: <0.001, kind: arithmetic}
  sum: {claim: Sum, source: table 2, published: 12, kind: arithmetic}
  cover: {claim: Coverage, source: eq. 1, expected: 95, tolerance: 5, basis: chance}
inputs: {small: 1e-5, unit: "007"}
"""


def paper_of(folder, text):
    (folder / "mine.yaml").write_text(text, encoding="utf-8")
    return Paper(folder / "mine.yaml")


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    return paper_of(tmp_path_factory.mktemp("paper"), HEAD + SOUND)


def test_a_verdict_follows_from_the_printed_rounding(paper):
    verdicts = [paper.check("rate", x).verdict for x in (-0.805, -0.8051, float("nan"))]
    assert verdicts == ["reproduced", "differs", "differs"]
    assert paper.check("rate", -0.8).printed == "-0.80"
    assert [paper.check("p", x).verdict for x in (1e-9, 0.0012)] == ["reproduced", "differs"]
    assert paper.inputs == {"small": 1e-5, "unit": "007"}


@given(st.floats(-1e6, 1e6), st.integers(0, 6), st.sampled_from("fe"))
def test_a_number_is_within_half_a_unit_of_its_print(value, digits, form):
    text = f"{value:.{digits}{form}}"
    assert abs(float(text) - value) <= half_unit(text) * (1 + 1e-6)
    assert half_unit(f"{1:.{digits}{form}}") == pytest.approx(0.5 / 10**digits)


@given(st.floats())
def test_a_check_of_our_own_neither_reproduces_nor_differs(paper, value):
    for claim in paper.simulate("rate", value), paper.compare("rate", value):
        assert claim.own and claim.verdict in ("simulated", "unavailable")
        assert claim.agrees == paper.check("rate", value).agrees
    claim = paper.check("cover", value)
    assert (claim.own, claim.verdict, claim.published) == (True, "unavailable", None)


def test_results_are_counted_by_kind_and_own_checks_apart(paper):
    judged = [paper.check("rate", -0.8), paper.check("p", 0), paper.check("sum", 13)]
    claims = [claim.to_dict() for claim in (*judged, paper.simulate("cover", 15))]
    assert scorecard.outcomes(claims, "method") == {"reproduced": 1}
    assert scorecard.outcomes(claims, "arithmetic") == {"in part": 1}
    assert scorecard.unavailable(claims) == 0
    assert scorecard.own_checks(claims) == {("mine", "eq. 1"): {False: 1}}
    assert scorecard.unavailable([paper.simulate("rate", -0.8).to_dict()]) == 1


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("", "line 1: should hold keys"),
        ("title: T\nclaims: {}", r"\(citation\): is required"),
        (HEAD, r"line 3 \(claims\): should hold the claims"),
        (HEAD + "  a: 5", r"line 4 \(claims.a\): should hold keys"),
        (HEAD + "  a: {claim: A}", r"claims.a.source\): is required"),
        (HEAD + "  a: {claim: A, source: S, publised: 1}", "Did you mean 'published'"),
        (HEAD + "  a: {claim: A, source: S, published: '0,5'}", "'0,5' should be a number"),
        (HEAD + "  a: {claim: A, source: S, published: 1e999}", "should be a number"),
        (HEAD + "  a: {claim: A, source: S, kind: arithmetics}", "Did you mean 'arithmetic'"),
        (HEAD + "  a: {claim: A, source: S, tolerance: 1}", "needs its reason"),
        (HEAD + "  a: {claim: A, source: S, published: 1, expected: 1}", "stands beside"),
        (HEAD + "  a: {claim: A, source: S}\ninputs: {day: 2020-13-45}", "check its dates"),
    ],
)
def test_a_mistake_in_the_file_is_told_with_its_place(tmp_path, text, told):
    with pytest.raises(InputError, match=f"mine.yaml.*{told}"):
        paper_of(tmp_path, text)


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (("rates", 1), "Did you mean 'rate'"),
        (("rate", [1, 2]), "Give one number"),
        (("rate", 1, "", 0.1), "Give both tolerance and basis"),
    ],
)
def test_a_mistake_in_a_call_is_told(paper, arguments, told):
    with pytest.raises(InputError, match=told):
        paper.check(*arguments)
