"""Notes and refusals are values, and a remedy is offered only where it works."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit, survivors, time_censored

import weibinf as wi
from weibinf.model.notes import Kind, Note, error_note, note_text, notes_in

BRAKE = fit(wi.datasets.brake())


@pytest.mark.parametrize("kind", Kind)
def test_a_note_keeps_its_kind_in_the_note_column(kind):
    notes = [Note("words {in braces}", kind, part="the pump"), error_note([0.123, 45.6])]
    again = notes_in(note_text(notes))
    assert [each.kind for each in again] == [kind, Kind.ERROR]
    assert note_text(again) == note_text(notes) and str(notes[1]).endswith("0.12, 46")


def test_a_comparison_that_was_saved_is_shown_as_it_was(tmp_path):
    table = BRAKE.compare("B1", ["fisher", "conditional"], trials=400)
    table.to_csv(tmp_path / "saved.csv", index=False)
    again = pd.read_csv(tmp_path / "saved.csv")
    again.attrs = table.attrs
    assert wi.report(again) == wi.report(table) and "LOW" in wi.report(again)


def test_users_text_in_a_note_is_no_doubt():
    label = "too close to call: falls short of its level"
    assert [note.is_doubt for note in notes_in(f"for the lot {label} of the data")] == [False]


def reason(found, target, method, **options):
    return found.compare(target, method, coverage=False, **options).note.item()


def test_a_shape_is_advised_only_where_one_can_be_assumed():
    data = survivors(12, 100).assign(g=["a", "b"] * 6)
    assert "assume a shape and use 'nelson'" in reason(fit(data), "B10", "fisher")
    assert "shape" not in reason(fit(data), "B10", "fisher", families=["weibull", "lognormal"])
    assert "assume" not in reason(fit(data), "shape", "fisher")


def test_a_method_is_advised_only_where_it_answers():
    assert reason(fit(time_censored(0), dist="lognormal"), "B10", "nelson").endswith(
        "'auto' or 'lr'"
    )
    assert reason(fit(survivors(12, 100), dist="lognormal"), "B10", "nelson").endswith("Use 'auto'")


def test_a_remedy_that_needs_another_method_names_it():
    found = fit(time_censored(0), shape=2)
    assert reason(found, "shape", "lr").endswith("Fit without shape=")
    assert reason(found, "shape", "nelson").endswith("Fit without shape= and use 'auto'")
    exponential = fit(time_censored(0), dist="exponential")
    assert reason(exponential, "shape", "lr").endswith("Fit dist='weibull'")


@pytest.mark.parametrize("name", ["level", "note", "required", "accepted", "confidence"])
def test_a_covariate_never_hides_a_result_nor_a_result_it(name):
    data = time_censored(0, stop=120).assign(**{name: np.tile([1.0, 2.0], 15)})
    found = wi.survreg(f"Surv(time, status) ~ {name}", data)
    row = found.demonstrate("B10 >= 1", "lr", newdata={name: [1.5]}).iloc[0]
    assert row[f"{name}_newdata"] == 1.5 and (row.level, row.required, row.accepted) == (
        0.9,
        1,
        True,
    )
