"""How far a bound rests on the family, the shape and the prior.

These bounds are quick ones, so that a report costs little more than its comparison.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..bounds.rows import bound_row
from ..diagnostics.rivals import AS_WELL, rivals_of
from ..display.pages import Picture, Section
from ..display.text import Footnotes, about, blocks, number, paragraph, table
from ..likelihood.profile import value_at_root, value_at_same_root
from ..methods.bayes.bayesian import prior_words
from ..methods.protocol import Problem
from ..methods.registry import METHODS
from ..model.arrays import quiet
from ..model.families import FAMILIES
from ..model.model import Model
from ..model.priors import Prior
from ..model.targets import Estimand, Shape, Trait
from ..regression.sensitivity import default_priors, default_shapes
from .question import Question

_CARRIED, _FREE = "approx.", "Not assumed"


@dataclass(frozen=True)
class Variant:
    name: str
    record: dict[str, Any]
    plausible: bool = True  # whether the data leave it open
    remark: str = ""


def reliance_sections(
    question: Question, own: dict[str, Any], of_shape: list[Picture]
) -> tuple[list[Section], list[str]]:
    """`own` is the report's bound. Also gives a caution for each that can change the verdict."""
    sections, cautions = [], []
    for subject, vary in (("family", _families), ("shape", _shapes), ("prior", _priors)):
        with quiet():
            intro, variants = vary(question, own)
        changed = [
            each.name
            for each in variants
            if each.plausible and question.meets(each.record) not in (None, question.meets(own))
        ]
        finding = _finding(question, variants, changed)
        if changed and _is_relied_on(question, subject):
            others = " or ".join(changed).replace(_FREE, "none assumed")
            cautions.append(f"The verdict rests on the {subject}, and reverses with {others}.")
        content = blocks(
            paragraph(f"{intro} {finding}".strip()), _table(question, subject, variants)
        )
        sections.append(
            Section(f"The {subject}", [content, *(of_shape if subject == "shape" else [])])
        )
    return sections, cautions


def _is_relied_on(question: Question, subject: str) -> bool:
    method, model = (
        question.method.chosen(question.problem, question.request.estimand),
        question.problem.model,
    )
    return {
        "family": model.free_shape or bool(model.family.fixed_shape),
        "shape": not model.free_shape,
        "prior": method.uses_prior,
    }[subject]


def _finding(question: Question, variants: list[Variant], changed: list[str]) -> str:
    end = question.ends[0]
    bounds = [each.record[end] for each in variants if each.plausible]
    if len(bounds := [each for each in bounds if not np.isnan(each)]) < 2:
        return ""
    low, high = about(min(bounds)), about(max(bounds))
    text = f"The {end} bound " + (
        f"stays at {low}" if low == high else f"runs from {low} to {high}"
    )
    text += " over those that fit as well" * (not all(each.plausible for each in variants))
    if question.requirement is None:
        return f"{text}."
    return text + (", which can change the verdict." if changed else ", with the same verdict.")


def _table(question: Question, subject: str, variants: list[Variant]) -> str:
    notes, rows = Footnotes(), []
    for each in variants:
        record = each.record
        missing = np.isnan(record[question.ends[0]])
        cells = question.cells(record, about if record["method"] == _CARRIED else number)
        marks = notes.mark([each.remark, f"no bound: {record['note']}" * bool(missing)])
        rows.append([each.name, record["method"], *cells, marks])
    header = [subject.capitalize(), "Method", *question.header, "Notes"]
    if not any(row[-1] for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    return blocks(table(header, rows, (0, 1)), notes.text()) if rows else ""


def _under(question: Question, model: Model, method: str | None = None) -> dict[str, Any]:
    """The bound under another model, by the best method that needs no compiler."""
    problem, request = question.problem.with_model(model), question.request
    if method is None:
        estimand = request.estimand
        method = "lr" if estimand.has(Trait.PROFILED) else "fisher"
        if question.method.chosen(question.problem, estimand).uses_prior:
            method = "bayes-quad"
        elif problem.plain_weibull or not problem.failures[0]:
            method = "auto"
    versus = request.estimand.versus and replace(request.estimand.versus, family=model.family)
    request = replace(
        request, estimand=replace(request.estimand, family=model.family, versus=versus)
    )
    return bound_row(METHODS[method], problem, request, question.statement).record()


def _families(question: Question, own: dict[str, Any]) -> tuple[str, list[Variant]]:
    estimand, model = question.request.estimand, replace(question.problem.model, families=())
    if not question.method.parametric:
        return "The method assumes no family.", []
    if not estimand.has(Trait.ANY_FAMILY):
        return (
            f"The target belongs to the {model.dist}, and means something else in another family.",
            [],
        )
    problem, intro = (
        question.problem,
        "Each other family is fitted to the same data, and a lower AIC fits better.",
    )
    if problem.model.families:
        intro = f"The bound holds under any of: {', '.join(problem.model.families)}. {intro}"
        problem = problem.with_model(model)
        own = bound_row(question.method, problem, question.request, question.statement).record()
    if not model.free_shape or model.prior.shape is not None:
        intro += " It estimates its own shape, as what is assumed of one does not carry over."
    compared = problem.failures[0] and not problem.samples.has_batches
    rivals = problem.remember("rivals", lambda: rivals_of(problem)) if compared else {}
    variants = [Variant(f"{model.dist.capitalize()} (used)", own)]
    for dist, family in FAMILIES.items():
        if dist == model.dist or family.fixed_shape:
            continue
        gap, rival = rivals.get(dist, (np.nan, None))
        record = rival and _carried(question, problem, own, rival)
        name = dist.capitalize() + f" (AIC\xa0{round(gap, 1) + 0.0:+.1f})" * bool(np.isfinite(gap))
        record = record or _under(question, model.in_family(dist))
        worse = gap > AS_WELL
        variants.append(
            Variant(
                name,
                record,
                not worse,
                f"it fits clearly worse: its AIC is over {AS_WELL:g} higher" * worse,
            )
        )
    if any(each.record["method"] == _CARRIED for each in variants):
        intro += (
            " Approx. is where its likelihood has dropped as far as the first one has at its bound."
        )
    return intro, variants


def _carried(question: Question, problem: Problem, own: dict[str, Any], rival: Any) -> Any:
    """Where the rival's likelihood has dropped as far as the model's has at its bound."""
    estimand, model = question.request.estimand, problem.model
    informed = question.method.uses_prior and model.prior != Prior(model.prior.name)
    if informed or not (model.free_shape and estimand.has(Trait.SMOOTH | Trait.PROFILED)):
        return None
    record = {"method": _CARRIED, "note": ""}
    for end in question.ends:
        value = float(estimand.working(np.array(own[end])))
        if np.isnan(moved := value_at_same_root(problem.likelihood, estimand, value, rival)):
            return None
        record[end] = Estimand(estimand.target, rival.family).natural(np.array(moved)).item()
    return record


def _shapes(question: Question, own: dict[str, Any]) -> tuple[str, list[Variant]]:
    problem, model = question.problem, question.problem.model
    if not question.method.parametric:
        return "The method assumes no shape.", []
    if question.request.estimand.is_shape:
        return "The shape is the target.", []
    if problem.samples.full_design.strata > 1:
        return "Each stratum's shape is estimated, and the bound allows for that.", []

    def assuming(shape: float | None) -> Variant:
        prior = replace(model.prior, shape=None)
        name = _FREE if shape is None else f"{shape:.3g}"
        name += f" (sigma {1 / shape:.3g})" if shape and model.family.stated_by_sigma else ""
        record = _under(question, Model(model.family.name, shape, prior=prior))
        return Variant(name, record)

    if model.free_shape:
        intro = (
            "The shape is not assumed, and the bound allows for that. Below it is taken as known"
        )
        if shapes := list(_likely_shapes(problem.pooled)):
            intro += ", at its estimate and at the ends of its 90% likelihood interval"
        shapes = shapes or [each for each in default_shapes(problem) if each]
        return f"{intro}.", [Variant(f"{_FREE} (used)", own), *map(assuming, shapes)]
    ends = model.shape_range or (model.typical_shape,) * 2
    used = " to ".join(f"{each:g}" for each in dict.fromkeys(ends))
    others = [ends[0] / 2, ends[0] * 0.75, ends[1] * 1.5, ends[1] * 2, None]
    intro = "The shape is assumed, and the bound does not allow for its being wrong."
    return intro, [Variant(f"{used} (used)", own), *map(assuming, others)]


def _likely_shapes(problem: Problem) -> Iterator[float]:
    likelihood, width = problem.likelihood, len(problem.samples.full_design.names)
    estimand = Estimand(Shape(), likelihood.family, (0.0,) * width)
    for root in (1.645, 0.0, -1.645) if likelihood.maximum.exists[0] else ():
        shape = np.exp(value_at_root(likelihood, estimand, root)[0])
        if 0 < shape < np.inf:
            yield float(f"{shape:.3g}")


def _priors(question: Question, own: dict[str, Any]) -> tuple[str, list[Variant]]:
    problem = question.problem
    intro = "The bound above uses no prior. These are the Bayesian bounds under each prior."
    if _is_relied_on(question, "prior"):
        intro = "The bound is Bayesian, so it rests on its prior."
    priors = default_priors(problem)
    if replace(priors[-1], name=None) != Prior(p=priors[-1].p):
        priors.append(Prior("matching"))
    models = [replace(problem.model, prior=each) for each in priors]
    names = [prior_words(problem.with_model(each)) for each in models]
    return intro, [
        Variant(name.removesuffix(" (noninformative)"), _under(question, model, "bayes-quad"))
        for name, model in zip(names, models, strict=True)
    ]
