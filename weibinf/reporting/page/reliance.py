"""How far a bound rests on the family, the shape and the prior.

These bounds are quick ones, so that a report costs little more than its comparison.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.bounds.rows import Row, bound_row
from ...analysis.checks.rivals import AS_WELL, carried_bound, rivals_of
from ...analysis.fit.sensitivity import default_priors, default_shapes
from ...likelihood.profile import value_at_root
from ...methods.bayes.bayesian import prior_words
from ...methods.bayes.conflict import is_informed
from ...methods.problem import Problem
from ...methods.registry import METHODS
from ...model.arrays import quiet
from ...model.model import Model
from ...model.priors import Prior
from ...model.targets import Estimand, Shape, Trait
from ..html import Picture, Section
from ..text import Footnotes, about, blocks, number, paragraph, table
from .subject import Subject

_CARRIED, _FREE = "approx.", "Not assumed"


@dataclass(frozen=True)
class Variant:
    name: str
    method: str
    ends: Sequence[float]
    remarks: tuple[str, ...] = ()
    plausible: bool = True  # whether the data leave it open

    @classmethod
    def of(cls, name: str, row: Row) -> "Variant":
        remarks = (f"no bound: {row.reason}",) if row.refusal else ()
        return cls(name, row.method.label, row.ends, remarks)


def reliance_sections(
    subject: Subject, reported: Row, of_shape: list[Picture]
) -> tuple[list[Section], list[str]]:
    """The sections, and a caution for each assumption that can reverse the `reported` verdict."""
    sections, cautions = [], []
    for aspect, vary in (("family", _families), ("shape", _shapes), ("prior", _priors)):
        with quiet():
            intro, variants = vary(subject, reported)
        changed = [
            each.name
            for each in variants
            if each.plausible
            and subject.meets(each.ends) not in (None, subject.meets(reported.ends))
        ]
        finding = _finding(subject, variants, changed)
        if changed and _is_relied_on(reported, subject.problem.model, aspect):
            others = " or ".join(changed).replace(_FREE, "none assumed")
            cautions.append(f"The verdict rests on the {aspect}, and reverses with {others}.")
        content = blocks(paragraph(f"{intro} {finding}".strip()), _table(subject, aspect, variants))
        sections.append(
            Section(f"The {aspect}", [content, *(of_shape if aspect == "shape" else [])])
        )
    return sections, cautions


def _is_relied_on(reported: Row, model: Model, aspect: str) -> bool:
    return {
        "family": model.free_shape or bool(model.family.fixed_shape),
        "shape": not model.free_shape,
        "prior": reported.method.uses_prior,
    }[aspect]


def _finding(subject: Subject, variants: list[Variant], changed: list[str]) -> str:
    end = "lower" if subject.statement.tails[0].lower else "upper"
    bounds = [each.ends[0] for each in variants if each.plausible]
    if len(bounds := [each for each in bounds if not np.isnan(each)]) < 2:
        return ""
    low, high = about(min(bounds)), about(max(bounds))
    text = f"The {end} bound " + (
        f"stays at {low}" if low == high else f"runs from {low} to {high}"
    )
    text += " over those that fit as well" * (not all(each.plausible for each in variants))
    if subject.requirement is None:
        return f"{text}."
    return text + (", which can change the verdict." if changed else ", with the same verdict.")


def _table(subject: Subject, aspect: str, variants: list[Variant]) -> str:
    notes, rows = Footnotes(), []
    for each in variants:
        cells = subject.cells(each.ends, about if each.method == _CARRIED else number)
        rows.append([each.name, each.method, *cells, notes.mark(each.remarks)])
    header = [aspect.capitalize(), "Method", *subject.header, "Notes"]
    if not any(row[-1] for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    return blocks(table(header, rows, (0, 1)), notes.text()) if rows else ""


def _under(reported: Row, model: Model, method: str | None = None) -> Row:
    """The bound under another model, by the best method that needs no sampler."""
    assert isinstance(reported.problem, Problem)
    problem, estimand = (
        reported.problem.with_model(model),
        reported.request.estimand.in_family(model.family),
    )
    if method is None:
        method = "lr" if estimand.has(Trait.PROFILED) else "fisher"
        if reported.method.uses_prior:
            method = "bayes-quad"
        elif problem.plain_weibull or not problem.failures[0]:
            method = "auto"
    request = replace(reported.request, estimand=estimand)
    return bound_row(METHODS[method], problem, request, reported.statement, explained=False)


def _families(subject: Subject, reported: Row) -> tuple[str, list[Variant]]:
    estimand, model = subject.request.estimand, replace(subject.problem.model, families=())
    if not subject.method.parametric:
        return "The method assumes no family.", []
    if not estimand.has(Trait.ANY_FAMILY):
        return (
            f"The target belongs to the {model.dist}, and means something else in another family.",
            [],
        )
    problem, intro = (
        subject.problem,
        "Each other family is fitted to the same data, and a lower AIC fits better.",
    )
    if problem.model.families:
        intro = f"The bound holds under any of: {', '.join(problem.model.families)}. {intro}"
        problem = problem.with_model(model)
        reported = bound_row(subject.method, problem, subject.request, subject.statement)
    if not model.free_shape or model.prior.shape is not None:
        intro += " It estimates its own shape, as what is assumed of one does not carry over."
    variants = [Variant.of(f"{model.dist.capitalize()} (used)", reported)]
    variants += [_in_family(problem, reported, dist) for dist in model.rivals]
    if any(each.method == _CARRIED for each in variants):
        intro += (
            " Approx. is where its likelihood has dropped as far as the first one has at its bound."
        )
    return intro, variants


def _in_family(problem: Problem, reported: Row, dist: str) -> Variant:
    (gap, rival), name = rivals_of(problem).get(dist, (np.nan, None)), dist.capitalize()
    ends = [np.nan]
    if rival:
        name += f" (AIC\xa0{round(gap, 1) + 0.0:+.1f})"
        if problem.model.free_shape:
            ends = [carried_bound(problem, reported, end, rival) for end in reported.ends]
    variant = Variant(name, _CARRIED, ends)
    if np.isnan(ends).any():
        variant = Variant.of(name, _under(reported, problem.model.in_family(dist)))
    if not gap > AS_WELL:
        return variant
    worse = f"it fits clearly worse: its AIC is over {AS_WELL:g} higher"
    return replace(variant, remarks=(worse, *variant.remarks), plausible=False)


def _shapes(subject: Subject, reported: Row) -> tuple[str, list[Variant]]:
    problem, model = subject.problem, subject.problem.model
    if not subject.method.parametric:
        return "The method assumes no shape.", []
    if subject.request.estimand.is_shape:
        return "The shape is the target.", []
    if model.shape_terms and problem.samples.full_design.strata > 1:
        return f"ln sigma is estimated as {model.shape_terms}, and the bound allows for that.", []
    if problem.samples.full_design.strata > 1:
        return "Each stratum's shape is estimated, and the bound allows for that.", []

    def assuming(shape: float | None) -> Variant:
        name = _FREE if shape is None else f"{shape:.3g}"
        name += f" (sigma {1 / shape:.3g})" if shape and model.family.stated_by_sigma else ""
        return Variant.of(name, _under(reported, model.with_shape(shape)))

    if model.free_shape:
        intro = (
            "The shape is not assumed, and the bound allows for that. Below it is taken as known"
        )
        if shapes := list(_likely_shapes(problem.pooled)):
            intro += ", at its estimate and at the ends of its 90% likelihood interval"
        shapes = shapes or [each for each in default_shapes(problem) if each]
        return f"{intro}.", [Variant.of(f"{_FREE} (used)", reported), *map(assuming, shapes)]
    ends = model.shape_range or (model.typical_shape,) * 2
    used = " to ".join(f"{each:g}" for each in dict.fromkeys(ends))
    others = [ends[0] / 2, ends[0] * 0.75, ends[1] * 1.5, ends[1] * 2, None]
    intro = "The shape is assumed, and the bound does not allow for its being wrong."
    return intro, [Variant.of(f"{used} (used)", reported), *map(assuming, others)]


def _likely_shapes(problem: Problem) -> Iterator[float]:
    likelihood, width = problem.likelihood, len(problem.samples.full_design.names)
    estimand = Estimand(Shape(), likelihood.family, (0.0,) * width)
    for root in (1.645, 0.0, -1.645) if likelihood.maximum.exists[0] else ():
        shape = np.exp(value_at_root(likelihood, estimand, root)[0])
        if 0 < shape < np.inf:
            yield float(f"{shape:.3g}")


def _priors(subject: Subject, reported: Row) -> tuple[str, list[Variant]]:
    problem = subject.problem
    intro = "The bound above uses no prior. These are the Bayesian bounds under each prior."
    if reported.method.uses_prior:
        intro = "The bound is Bayesian, so it rests on its prior."
    priors = default_priors(problem)
    if is_informed(priors[-1]) and problem.model.further:
        priors.append(Prior())
    elif is_informed(priors[-1]):
        priors.append(Prior("matching"))
    models = [replace(problem.model, prior=each) for each in priors]
    names = [prior_words(problem.with_model(each)) for each in models]
    return intro, [
        Variant.of(name.removesuffix(" (noninformative)"), _under(reported, model, "bayes-quad"))
        for name, model in zip(names, models, strict=True)
    ]
