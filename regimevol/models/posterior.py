"""From a maximum-likelihood estimate to the posterior's, for any model of one series."""

from dataclasses import replace

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.documents.fit import PosteriorEntry
from regimevol.errors import Notice, listed
from regimevol.estimation.convergence import bulk_ess, r_hat, tail_ess
from regimevol.estimation.sampling import representatives, sample
from regimevol.models.combined import CombinedModel
from regimevol.models.hidden.model import HiddenModel
from regimevol.models.observed.model import ObservedModel
from regimevol.models.protocol import Estimate, Model, Posterior
from regimevol.spec.combination import prefix_of

DRAWS = 4000
KEPT = 40
"""The draws that forecasts average over."""
# The Cauchy priors' scale, in a parameter's typical size; and the scale of the gamma prior of a shape nu.
WIDTH, NU_SCALE = 5.0, 10.0
# A prior that is flat in omega itself pulls the persistence down, since less of it leaves omega more room.
SCALES, KNEE = ("omega", "g"), 1e-3
PRIORS = (
    f"Within its allowed range, each parameter has a Cauchy prior around 0, whose scale is {WIDTH:g} times the value "
    f"at which its term would be as large as the series. For a positive omega or g, that is divided by the parameter "
    f"plus {KNEE:g} times that value, which makes it nearly flat in the logarithm. A shape nu that can run to infinity "
    f"has a gamma prior with shape 2 and a mean of {2 * NU_SCALE:g}. Any `prior_sd` applies as well."
)
DISAGREEING, DOUBTFUL, FEW = 1.05, 1.01, 400
# Above this kurtosis a Gaussian posterior is too narrow by a fifth or more.
HEAVY = 4.0
OF_AN_OPTIMUM = ("at_bound", "unidentified", "no_std_error", "thin_tails")


def sampled(model: Model, data: Dataset, optimum: Estimate) -> Estimate:
    """The likelihood and the search stay the optimum's."""
    if isinstance(model, CombinedModel):
        parts = zip(model.members, data.members, optimum.members, strict=True)
        members = [sampled(*each) for each in parts]
        return _with_members(model, data, optimum, members)
    if model.spec.estimation.method != "mcmc" or not len(model.table.free):
        return optimum
    assert isinstance(model, ObservedModel | HiddenModel)
    problem, table, keys = model.problem(data), model.table, model.spec.estimation
    slots = [table.parameters[each].slot for each in table.free]
    scales = np.where([slot.inverted for slot in slots], -NU_SCALE, WIDTH * problem.typical)
    knees = np.where([slot.group in SCALES for slot in slots] & (problem.lower >= 0), KNEE * problem.typical, 0)
    with np.errstate(all="ignore"):
        chains = sample(problem, problem.point_at(optimum.values), scales, knees, keys.draws or DRAWS, model.spec.seed)
    if chains is None:
        message = "The constraints leave the chains no room to start in. Fix fewer `parameters`, or use `method: ml`."
        return replace(optimum, converged=False, notices=(*optimum.notices, Notice("chains_disagree", message)))
    draws = np.array([[problem.values_at(x) for x in chain] for chain in chains.points])
    flat = draws.reshape(-1, draws.shape[-1])
    moving = np.flatnonzero(np.isnan(table.fixed_values))
    entries = {table.names[each]: _entry(draws[:, :, each]) for each in moving.tolist()}
    values, covariance = table.fixed_values.copy(), np.full((len(table.names),) * 2, np.nan)
    values[moving], covariance[moving[:, None], moving] = flat[:, moving].mean(axis=0), np.cov(flat[:, moving].T)
    kept = flat[representatives(chains.points.reshape(len(flat), -1), KEPT)]
    notices = _doubts(entries, chains.divergences, len(flat))
    if (
        model.traits.quasi_likelihood
        and (kurtosis := float(np.mean(model.filter(values, data).standardised ** 4))) > HEAVY
    ):
        message = (
            f"The posterior takes the shocks to be normal, but their kurtosis is {kurtosis:.3g}, so its intervals are "
            "too narrow. Use `distribution: t`."
        )
        notices.append(Notice("assumption_violated", message))
    nothing = np.zeros(len(values), dtype=bool)
    return replace(
        optimum, values=values, covariance=covariance, at_bound=nothing, unidentified=nothing,
        converged=all(each.code != "chains_disagree" for each in notices),
        notices=(*(each for each in optimum.notices if each.code not in OF_AN_OPTIMUM), *notices),
        posterior=Posterior(kept, draws, entries, chains.divergences, optimum),
    )  # fmt: skip


def _with_members(model: CombinedModel, data: Dataset, optimum: Estimate, members: list[Estimate]) -> Estimate:
    found = [each.posterior for each in members if each.posterior]
    if not found:
        return optimum if all(each.converged for each in members) else model.joined(data, members)
    shape = found[0].draws.shape[:2]
    kept = np.hstack([each.posterior.kept if each.posterior else np.tile(each.values, (KEPT, 1)) for each in members])
    draws = np.dstack([e.posterior.draws if e.posterior else np.tile(e.values, (*shape, 1)) for e in members])
    entries = {
        prefix_of(at) + name: entry
        for at, each in enumerate(members)
        for name, entry in (each.posterior.entries.items() if each.posterior else ())
    }
    posterior = Posterior(kept, draws, entries, sum(each.divergences for each in found), optimum)
    return replace(model.joined(data, members), loglik=optimum.loglik, posterior=posterior)


def _entry(draws: Floats) -> PosteriorEntry:
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975]).tolist()
    return {
        "median": median, "low": low, "high": high, "r_hat": r_hat(draws), "ess": bulk_ess(draws),
        "tail_ess": tail_ess(draws),
    }  # fmt: skip


def _doubts(entries: dict[str, PosteriorEntry], divergences: int, count: int) -> list[Notice]:
    r_hats = {name: each["r_hat"] or np.inf for name, each in entries.items()}
    remedy = "Raise `estimation.draws`, or try a simpler model."
    if apart := [name for name, value in r_hats.items() if value > DISAGREEING]:
        message = f"The chains disagree about {listed(apart[:5])}: R-hat is up to {max(r_hats.values()):.3g}. {remedy}"
        return [Notice("chains_disagree", message)]
    sizes, notices = {name: min(each["ess"], each["tail_ess"]) for name, each in entries.items()}, []
    if rough := [name for name in entries if sizes[name] < FEW or r_hats[name] > DOUBTFUL]:
        message = (
            f"The intervals of {listed(rough[:5])} are rough: the draws are worth as few as {min(sizes.values()):.0f} "
            f"independent ones, and R-hat is up to {max(r_hats.values()):.3f}. {remedy}"
        )
        notices.append(Notice("few_effective_draws", message))
    if divergences > count / 100:
        message = (
            f"{divergences:,} of {count:,} trajectories diverged, so the chains may have missed a narrow part of the "
            "posterior. Try a simpler model, or a longer sample."
        )
        notices.append(Notice("divergent_draws", message))
    return notices
