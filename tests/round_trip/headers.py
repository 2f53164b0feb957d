"""Names for each role, and the columns that have no part in the test."""

import numpy as np
import pandas as pd

from .writers import pick

# For each role, names in English and names in languages that the reader mostly does not know.
NAMES = {
    "time": (["time", "Hours", "Cycles", "Life (h)", "operating_hours", "Mileage"],
             ["horas", "czas", "ore di lavoro", "Betriebsdauer", "寿命"]),
    "status": (["status", "Failed", "event", "failure"], ["falhou", "awaria", "guasto", "故障"]),
    "words": (["Status", "Result", "State", "Comment"], ["resultado", "wynik", "Befund"]),
    "censor": (["censored", "Censor", "Suspended", "running"], ["ucięte", "ativo", "打切り"]),
    "count": (["count", "Qty", "n", "Frequency", "weight"], ["quantidade", "liczba", "Stück"]),
    "mode": (["mode", "Failure mode", "Cause"], ["przyczyna", "Ursache", "motivo"]),
    "code": (["c", "code", "type"], ["tipo", "kod", "Art"]),
    "date in": (["Installed", "start_date", "In service"], ["data_montagem", "Einbau", "od"]),
    "date out": (["Removed", "end_date", "Out of service"], ["data_saida", "Ausbau", "do"]),
    "failure date": (["Failure date", "failed_on"], ["data_quebra", "Schadenstag"]),
    "low": (["lower", "From", "left", "Interval start"], ["von", "desde", "inferiore"]),
    "high": (["upper", "To", "right", "Interval end"], ["bis", "hasta", "superiore"]),
    "last seen": (["Last inspected", "previous check", "Last OK"], ["letzte Prüfung", "vistoria"]),
    "exact": (["observed", "exact", "event"], ["genau", "exato"]),
    "entry": (["entry", "Entry age", "truncation time", "start"], ["entrada", "Eintritt"]),
    "failure times": (["Failures", "Failure times", "Failed (h)"], ["quebras", "awarie"]),
    "suspension times": (["Suspensions", "Censored", "Survivors"], ["ativos", "ucięte"]),
    "id": (["id", "Serial", "serial_number", "Unit", "Machine"], ["maquina", "Gerät", "pompa"]),
    "readout": (["Inspection hours", "Readout", "hours", "Days"], ["horas", "odczyt", "Prüfpunkt"]),
    "start": (["Start Time", "From", "Interval start"], ["von", "desde"]),
    "end": (["End Time", "To", "Interval end"], ["bis", "hasta"]),
    "failures": (["Failures", "Number failed", "fail", "n.event"], ["falhas", "awarie", "guasti"]),
    "cumulative": (["Cumulative failures", "Total failed", "Failures"], ["acumulado", "łącznie"]),
    "at risk": (["At risk", "n.risk", "Units on test", "Units"], ["em risco", "zagrożone"]),
    "surviving": (["Surviving", "Survivors", "Still working", "Remaining"], ["restantes", "übrig"]),
    "removed": (["Suspensions", "Number removed", "n.censor"], ["retirados", "entnommen"]),
    "sample size": (["Sample size", "Tested", "Units on test", "n"], ["amostra", "próba"]),
    "month": (["Month", "Ship month"], ["Monat", "mês"]),
    "shipped": (["Shipped", "Units sold"], ["geliefert", "vendidos"]),
}  # fmt: skip
STYLES = ("known", "foreign", "meaningless", "mixed")


def extra_columns(rng, rows):
    """By their names in English and in another language."""
    return {
        ("Temperature", "Temperatura"): rng.choice([60, 85, 125], rows),
        ("Hardness", "twardość"): np.round(rng.normal(55, 4, rows), 1),
        ("Supplier", "dostawca"): rng.choice(["Acme", "Brix"], rows),
        ("Operator", "Prüfer"): rng.choice(["AB", "CD", "EF"], rows),
        ("Row", "lp"): np.arange(1, rows + 1),
        ("Lot", "partia"): rng.choice(["007", "012", "031"], rows),
        ("Coated", "powlekany"): rng.integers(0, 2, rows),
        ("Diameter", "średnica"): np.round(rng.uniform(100, 5000, rows)),
    }


def as_table(rng, written, style):
    """With up to two extra columns, all in a random order. Also gives the extra ones' names."""
    rows, letters = (
        len(next(iter(written.columns.values()))),
        iter(rng.permutation(list("ABGHJKMOQSVWXZ"))),
    )

    def name(known, foreign):
        own = pick(rng, STYLES[:3]) if style == "mixed" else style
        return {"known": known, "foreign": foreign}.get(own) or f"col_{next(letters)}{next(digits)}"

    digits, columns = iter(range(10, 99)), {}
    for role, cells in written.columns.items():
        header = role[1:] if role[0] == "=" else name(*(pick(rng, each) for each in NAMES[role]))
        columns[header] = list(cells)
    assert len(columns) == len(written.columns)
    extras = list(extra_columns(rng, rows).items())
    chosen = {
        name(*extras[k][0]): extras[k][1] for k in rng.permutation(len(extras))[: rng.integers(3)]
    }
    table = pd.DataFrame(columns, dtype=object)
    if written.in_any_order and rng.random() < 0.5:
        table = table.iloc[rng.permutation(rows)].reset_index(drop=True)
    table = table.assign(**chosen).map(
        lambda cell: f"{cell:.12g}" if isinstance(cell, float) else cell
    )
    return table[list(rng.permutation(table.columns))], list(chosen)
