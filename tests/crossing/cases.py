"""A case: one row of each table."""

from dataclasses import dataclass
from functools import cached_property

from . import rows
from .verbs import VERBS

TABLES = {"verb": VERBS} | rows.TABLES
PLAIN = {table: next(iter(own)) for table, own in TABLES.items()}

# What a row needs beside it to be more than a refusal or a no-op. Later entries win.
NEEDS = {
    # These run their method many times. They meet the default on plain data only.
    "verb=plot-groups": "term=factor method=fisher",
    "verb=plot-life-stress": "term=numeric method=fisher",
    "verb=plot-without-newdata": "term=factor method=fisher",
    "verb=plot-simultaneous": "method=fisher",
    "verb=plot-shape": "method=lr",
    "verb=report": "method=lr",
    "verb=choose_family": "method=lr",
    "verb=competing.fits": "method=lr",
    "verb=anova-against-plain": "term=factor",
    "verb=calibrate": "method=fisher",
    # A system's default takes seconds, so it is crossed through System.bounds-default alone.
    "verb=System.bounds": "method=pivotal",
    "verb=System.demonstrate": "method=pivotal",
    "verb=competing.bounds": "method=pivotal",
    "verb=competing.demonstrate": "method=pivotal",
    "verb=competing.compare": "method=pivotal",
    "verb=competing.plot": "method=pivotal",
    "data=group-without-failures": "term=factor",
    "data=late-group-without-failures": "term=factor",
    "checked_every=period": "data=rounded",
    "checked_every=zero": "data=rounded",
    "plan=by-group": "term=factor",
    "versus=yes": "term=factor",
    "calibrate=yes": "method=fisher",
    "target=coefficient": "term=factor",
    "target=threshold": "third=threshold",
    "target=defective": "third=defective",
    **{f"prior={name}": "method=bayes-quad" for name in rows.PRIORS if name != PLAIN["prior"]},
    "prior=coef": "method=bayes-quad term=factor",
    "prior=batch-sd": "method=bayes-quad term=batch",
    "method=nelson": "shape=assumed",
    "method=exact": "shape=assumed",
    "method=parametric-binomial": "shape=assumed",
    "method=plug-in": "target=next",
    "method=boot-predictive": "target=next",
    "method=km": "target=reliability",
    "method=boot-rank": "target=reliability",
    "method=double-monte-carlo": "verb=System.bounds target=reliability",
    "method=univariate": "verb=System.bounds target=reliability",
    "method=bivariate": "verb=System.bounds target=reliability",
}


def parse(text):
    return dict(word.split("=") for word in text.split())


@dataclass(frozen=True)
class Case:
    """Written as its rows that are not the plain ones: "data=rounded term=batch"."""

    chosen: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, text):
        return cls().but(**parse(text))

    def but(self, **changes):
        """Rows that the verb does not take are left out."""
        names = dict(self.chosen) | changes
        takes = VERBS[names.get("verb", PLAIN["verb"])].takes | {"verb"}
        kept = (table for table in TABLES if table in takes and table in names)
        return Case(tuple((table, names[table]) for table in kept if names[table] != PLAIN[table]))

    def plain_in(self, table):
        return self.but(**{table: PLAIN[table]})

    def __getitem__(self, table):
        return self._names[table]

    @cached_property
    def _names(self):
        return PLAIN | dict(self.chosen)

    def row(self, table):
        return TABLES[table][self[table]]

    def takes(self, table):
        return table == "verb" or table in self.row("verb").takes

    @property
    def is_bayesian(self):
        return self.row("verb").bayesian or self.row("method").bayesian or self.row("term").batches

    @property
    def compiles_pymc(self):
        by_default = self["method"] == "auto-in-full" and self.row("term").batches
        samples = (self["method"] == "bayes" or by_default) and not self.row("verb").of_system
        return samples or self.row("verb").compiles_pymc or "pymc-shape" in self["prior"]

    @property
    def is_slow(self):
        """Whether its call takes seconds, however little is asked."""
        by_default = self.takes("method") and self.row("method").name == "auto"
        nested = self.row("calibrate") or (by_default and self.row("verb").of_system)
        return nested or self.compiles_pymc or self["method"] == "auto-in-full"

    def __str__(self):
        return " ".join(f"{table}={name}" for table, name in self.chosen) or "verb=bounds"


def alone(*chosen):
    """The case of these (table, name) rows and what they need. All else is plain."""
    written, needed = {f"{table}={name}" for table, name in chosen}, {}
    for row, needs in NEEDS.items():
        if row in written:
            needed |= parse(needs)
    return Case().but(**needed | dict(chosen))
