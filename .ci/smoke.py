"""Uses each dependency once, in an install that has nothing but the package."""

import subprocess
import sys
import tempfile
from pathlib import Path

import weibinf as wi

exports = Path(__file__).parents[1] / "tests/reference/exports"
with tempfile.TemporaryDirectory() as folder:
    command = [sys.executable, "-m", "weibinf", "compare", "brake", "--plot", f"{folder}/brake.png"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, cwd=folder)
    brake = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
    brake.posterior().to_netcdf(f"{folder}/posterior.nc")
    assert "648,179" in brake.report(f"{folder}/brake.html", "B1 >= 750000").read_text("utf-8")
table = wi.life_data(exports / "dates.xlsx").assign(x=range(8))
fit = wi.survreg('Surv(low, high, type="interval2") ~ poly(x, 2)', table, "count")
assert fit.bounds("B10", newdata={"x": [3]}).lower.item() > 0
print("The smoke test passed.")
