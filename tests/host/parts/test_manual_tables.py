"""The tables in docs/parts.md and docs/behaviour.md stay true to the code."""

import re

import pytest

from cellwarden._base.errors import InputError
from cellwarden._base.units import parse_quantity
from cellwarden._parts import configure, parts
from cellwarden_fw.logic import limits
from support.paths import ROOT

DOCS = ROOT / "docs"
PARTS, BEHAVIOUR = ((DOCS / page).read_text(encoding="utf-8") for page in ("parts.md", "behaviour.md"))
every_family = pytest.mark.parametrize("part", list({part.family: part.name for part in parts()}.values()))


@every_family
def test_every_component_and_fault_is_documented(part):
    config = configure(part)
    assert [key for key in config.components if f"`{key}`" not in PARTS] == []
    assert [rule.name for rule in config.family.rules if f"`{rule.name}`" not in BEHAVIOUR] == []


@every_family
def test_every_parameter_is_documented_with_the_span_that_is_enforced(part):
    config = configure(part)
    for symbol in config.values:
        (ends,) = re.findall(
            rf"^\|[^|]*(?:\|[^|]*)?`{symbol}`.*\| (-?\d[^|]*) to (-?\d[^|]*) \|$", PARTS, re.M
        )
        unit, steps = limits.unit(symbol)
        low, high = (limits.shown(symbol, int(parse_quantity(end, unit, symbol) * steps)) for end in ends)
        with pytest.raises(InputError, match=re.escape(f"from {low} to {high}")):
            config.with_values({symbol: 10**9})


def test_every_ruling_has_a_reason():
    rulings = BEHAVIOUR.partition("\n## Rulings\n")[2].split("\n- ")[1:]
    ruled = r"(?s)\*\*R(\d+)\. .+\*\* \((?:all|BM).+\*Why:\*\s+\w.+"
    assert [re.fullmatch(ruled, ruling)[1] for ruling in rulings] == [str(n) for n in range(1, 23)]


@pytest.mark.parametrize(
    ("quantity", "unit"),
    [
        ("capacitance", "F"),
        ("resistance", "Ω"),
        ("shunt", "Ω"),
        ("voltage", "V"),
        ("time", "s"),
        ("temperature", "°C"),
    ],
)
def test_the_spellings_in_a_row_are_one_value(quantity, unit):
    row = re.search(rf"^\| {quantity} \|(.*)", PARTS, re.M)[1]
    assert len({parse_quantity(text, unit, quantity) for text in re.findall("`(.*?)`", row)}) == 1
