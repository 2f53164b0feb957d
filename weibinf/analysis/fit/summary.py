"""The text of Fit.summary()."""

import numpy as np
from scipy import special

from ...formula.dataset import Dataset
from ...methods.bayes.bayesian import prior_words
from ...methods.bayes.draws import required_draws
from ...model.families import Further
from ...model.families.lognormal import LOGNORMAL
from ...model.model import Model
from ...model.priors import Prior
from ...plans.plans import Plan
from ...reporting.text import Report, blocks, fields, number, paragraph, sentence, table
from .anova import term_by_term
from .estimates import AtMaximum, Estimates, FromPosterior

_SCALE_OF = {
    None: "",
    Further.THRESHOLD: ", beyond the threshold",
    Further.CURE: ", of those that can fail",
}
_MOST_BATCHES = 12  # that are shown


def heading(dataset: Dataset, model: Model, plan: Plan, inferred: bool) -> list[tuple[str, str]]:
    samples = dataset.samples
    failures = samples.failures[0]
    counts = f"n = {dataset.units:,.12g} units: {failures:,.12g} failed"
    inexact = {
        "before a first inspection": samples.left_censored.sum(),
        "within an interval": (samples.failed - samples.exact - samples.left_censored).sum(),
    }
    if kinds := [f"{units:,.12g} {kind}" for kind, units in inexact.items() if units]:
        counts += f" ({', '.join(kinds)})"
    counts += f", {dataset.units - failures:,.12g} suspended"
    arguments = {"weights": dataset.weights, "entry": dataset.entry, "subset": dataset.subset}
    call = [dataset.formula, *(f"{name} = {given}" for name, given in arguments.items() if given)]
    return [
        ("Formula", ", ".join(call)),
        ("Data", counts),
        ("Model", model.describe()),
        *[("Prior", f"{model.prior!r}, for the Bayesian methods only")] * (model.prior != Prior()),
        ("Plan", f"{plan._describe()} ({'inferred' if inferred else 'given'})"),
        *(("Note", sentence(note)) for note in dataset.notes),
    ]


def summary_text(head: list[tuple[str, str]], estimates: Estimates) -> Report:
    if isinstance(estimates, FromPosterior):
        return blocks(fields(head), _of_posterior(estimates))
    assert isinstance(estimates, AtMaximum)
    if not estimates.has_any:
        advice = "bounds() with its default method still gives a valid bound"
        if estimates.model.free_shape and not estimates.model.further:
            advice += ", and a far tighter one with an assumed shape"
        return blocks(fields(head), paragraph(f"No estimate (MLE): {estimates.fault}. {advice}."))
    remarks = [paragraph(sentence(each)) for each in (estimates.fault, estimates.remark) if each]
    return blocks(fields(head), _coefficients(estimates), fields(_parameters(estimates)), *remarks)


def _of_posterior(estimates: FromPosterior) -> Report:
    if estimates.fault:
        return paragraph(f"No estimates. {sentence(estimates.fault)}")
    draws, predictors = required_draws(estimates.problem), estimates.dataset.predictors
    coef = draws.at.coef[:, 0]
    rows = dict(zip(predictors.active_names, coef, strict=False))
    sigmas = draws.at.sigma[:, 0]
    if predictors.of_sigma:
        rows |= zip(predictors.sigma_names, predictors.to_sigma_coef @ np.log(sigmas), strict=True)
    for stratum, sigma in zip(
        [] if predictors.of_sigma else predictors.strata_names, sigmas, strict=False
    ):
        where = f" [{stratum}]" if stratum else ""
        if not estimates.model.family.stated_by_sigma:
            rows[f"shape{where}"] = 1 / sigma
        rows[f"sigma{where}"] = sigma
    rows["batch_sd"] = draws.batch_sd[0]
    effects = predictors.effect_names[:-1]
    rows |= zip(effects[:_MOST_BATCHES], coef[-len(effects) - 1 :], strict=False)
    quantiles = estimates.quantiles(np.array(list(rows.values())), [0.5, 0.025, 0.975])
    cells = [
        [name, *(number(x, 4) for x in ends)] for name, ends in zip(rows, quantiles, strict=True)
    ]
    first = f" (the first {_MOST_BATCHES})" if len(effects) > _MOST_BATCHES else ""
    life = "log life" if estimates.model.family.transform.is_log else "life"
    legend = (
        f"Between the {len(effects)} batches, {life} has the standard deviation batch_sd. "
        f"Below it are their effects{first}. Prior: {prior_words(estimates.problem)}"
    )
    return blocks(
        table(["Posterior", "median", "2.5%", "97.5%"], cells), paragraph(sentence(legend))
    )


def _coefficients(estimates: Estimates) -> str:
    rows = []
    for name, value, error, z, p in estimates.coef_table().itertuples():
        shown_p = "<2e-16" if p < 2e-16 else "-" if np.isnan(p) else f"{p:.2g}"
        rows.append([name, number(value), number(error, 4), number(z, 3), shown_p])
    wald = (
        "z and p are Wald's, as in R, and overstate the evidence of few failures. confint() and "
        "anova() keep their level."
    )
    return blocks(table(["", "Value", "Std. Error", "z", "p"], rows), paragraph(wald), gap="\n")


def _parameters(estimates: Estimates) -> list[tuple[str, str]]:
    dataset, model = estimates.dataset, estimates.model
    family, terms = model.family.name.capitalize(), dataset.predictors.terms
    assumed = " (assumed)" if model.shape else ""
    lines = []
    life = "log life" if model.family.transform.is_log else "life"
    if model.further is Further.THRESHOLD:
        life = "log(life - threshold)"
    if dataset.predictors.of_sigma:
        ends = " to ".join(number(f(estimates.sigma), 4) for f in (np.min, np.max))
        lines.append(('R\'s "Scale" (sigma)', f"{ends} over the rows"))
    else:
        for stratum, sigma in zip(dataset.predictors.strata_names, estimates.sigma, strict=True):
            where = f" [{stratum}]" if stratum else ""
            if not model.family.stated_by_sigma:
                lines.append((f"{family} shape (beta){where}", number(1 / sigma, 6) + assumed))
            meaning = " = 1 / shape" * (not model.family.stated_by_sigma)
            meaning += f" = the sd of {life}" * (model.family.formulas is LOGNORMAL.formulas)
            lines.append((f'R\'s "Scale" (sigma){where}', number(sigma, 6) + meaning))
    if not terms.terms and not terms.offsets and model.family.transform.is_log:
        label = "Median life" if model.family.stated_by_sigma else f"{family} scale (eta)"
        scale = f"{number(np.exp(estimates.coef.iloc[0]), 6)} = exp(Intercept)"
        lines.insert(len(lines) - 1, (label, scale + _SCALE_OF[model.further]))
    lines.append(("Log-likelihood", f"{estimates.loglik:.3f}"))
    models = term_by_term(dataset, model)
    if terms.intercept and len(models) > 1 and not model.shape_range:
        null, df = models[0].loglik(), models[-1].parameters - models[0].parameters
        gain = max(2 * (estimates.loglik - null), 0)
        test = f"Chisq = {gain:.2f} on {df} df, p_chisq = {special.chdtrc(df, gain):.2g}"
        lines.append(("Intercept only", f"{null:.3f} ({test})"))
    return lines
