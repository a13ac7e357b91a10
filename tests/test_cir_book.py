import pytest
import references

from onaverage.book import prayoga_privault


def test_every_printed_cell_is_recomputed_and_judged():
    cells = prayoga_privault.cells()
    reference = references.reference("cir_tables")
    for column in ("recomputed", "exact"):
        assert list(cells[column]) == pytest.approx(list(reference[column]), abs=1e-9)
    assert cells.verdict.value_counts().to_dict() == {
        "reproduced": 158,
        "corrected": 55,
        "unexplained": 9,
    }
    corrected = cells[cells.verdict == "corrected"]
    assert (corrected.imitation - corrected.printed).abs().max() <= 5e-5
