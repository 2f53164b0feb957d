import nbformat
import pytest
from nbclient import NotebookClient

import weibinf as wi
from weibinf.analysis.bounds import table
from weibinf.reporting import progress

CELL = """
import weibinf as wi, weibinf.reporting.progress as shown
shown._PATIENCE = {patience}
fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
table = fit.compare("B1", "lr-bootstrap")
"""


@pytest.mark.slow
def test_a_notebook_shows_progress_and_clears_it_but_not_for_quick_calls():
    cells = [nbformat.v4.new_code_cell(CELL.format(patience=each)) for each in (60, 0.01)]
    notebook, seen = nbformat.v4.new_notebook(cells=cells), []

    class Watching(NotebookClient):
        def process_message(self, msg, cell, index):
            if text := msg["content"].get("data", {}).get("text/plain"):
                seen.append((index, text))
            return super().process_message(msg, cell, index)

    Watching(notebook, timeout=120).execute()
    assert {index for index, _ in seen} == {1}
    assert any("Bounding" in text or "Comparing" in text for _, text in seen)
    assert not any(each["data"]["text/plain"] for each in notebook.cells[1].outputs)


def test_a_warning_from_inside_a_progress_display_points_at_the_users_line():
    with pytest.warns(UserWarning) as caught:
        wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake()).plot(methods="nelson")
    assert caught[0].filename == __file__


def test_the_bar_covers_the_whole_call_and_shows_the_time_left():
    started = progress.time.monotonic() - 30
    outer = progress._Stage("Comparing", 4, done=1, under_way=3, started=started)
    stages = [progress._Stage("Plotting", 0), outer, progress._Stage("Simulating", 90, done=15)]
    line = progress._line([*stages, progress._Stage("Bounding B10", 0)], 30)
    assert line == "Comparing [########............] 38%, 30 s, about 50 s left"


def test_rows_of_newdata_are_counted(monkeypatch):
    lines, bound_row = [], table.remarked_row

    def watched(*arguments):
        lines.append(progress._line(progress._TICKER.get().stages, 0))
        return bound_row(*arguments)

    fit = wi.survreg("Surv(t) ~ x", {"t": [1.1, 3.3, 2.2, 7.9, 5.1], "x": [0, 0, 1, 1, 2]})
    monkeypatch.setattr(progress, "_screen", lambda: lambda line: None)
    monkeypatch.setattr(table, "remarked_row", watched)
    fit.bounds("B10", "fisher", newdata={"x": [0, 1, 2, 3]})
    assert all(f" {share}%" in line for share, line in zip((25, 50, 75), lines[1:], strict=True))
