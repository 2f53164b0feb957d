import nbformat
import pytest
from nbclient import NotebookClient

import weibinf as wi

CELL = """
import weibinf as wi, weibinf.display.progress as shown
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
    assert any("Bounding" in text or "Simulating" in text for _, text in seen)
    assert not any(each["data"]["text/plain"] for each in notebook.cells[1].outputs)


def test_a_warning_from_inside_a_progress_display_points_at_the_users_line():
    with pytest.warns(UserWarning) as caught:
        wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake()).plot(methods="nelson")
    assert caught[0].filename == __file__
