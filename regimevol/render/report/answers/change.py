"""What changed: since the last forecast that differed, and in the newest observation."""

from collections.abc import Iterator

from regimevol.analysis.forecast.levels import level_name
from regimevol.documents.report import LatestVolatility, ReportFacts
from regimevol.render.numbers import money, number, percent
from regimevol.render.report.answers.reply import Reply, few
from regimevol.render.report.phrases import rank
from regimevol.render.report.risk import book_risk
from regimevol.render.standing import change_in_words, loss_change
from regimevol.render.wording import amount, first_scenario, quotes_prices, regime_name, root, unit_of, when


def reply(facts: ReportFacts) -> Reply:
    if "models" in facts:
        return _across(facts["models"])
    since, market = _since_last_forecast(facts), _market(facts)
    if since:
        return Reply(since.headline, since.details + (market.details if market else []))
    unmatched = "No earlier forecast is stored to compare with."
    return Reply(market.headline, [*market.details, unmatched]) if market else Reply("Not known", [unmatched])


def _direction(old: float, new: float, size: str) -> str:
    return "unchanged" if old == new else f"{'up' if new > old else 'down'} {size}"


def _since_last_forecast(facts: ReportFacts) -> Reply | None:
    (name, scenario), standing = first_scenario(facts), facts.get("standing")
    if not (scenario and standing and (before := standing["previous"])):
        return None
    forecast = facts["results"]["forecast"]
    if (risk := book_risk(facts)) and (pair := loss_change(forecast, standing, risk.level)):
        size = money(abs(pair[1] - pair[0]), forecast.get("currency"))
        return Reply(f"VaR {_direction(*pair, size)}", [change_in_words(forecast, standing, risk.level)])
    if (before["scenario"], before["transforms"]) != (name, forecast.get("transforms", {})):
        return None
    last = f"the last forecast, from {before['origin']}"
    if quotes_prices(facts, scenario):
        level = min(scenario["price"], key=float)
        old, new = before["first"].get("price", {}).get(level), scenario["price"][level][0]
        subject, what, unit = "Low end", f"{level_name(level)} quantile of the price", ""
    else:
        old, new = root(before["first"]["variance"]), root(scenario["variance"][0])
        subject, what, unit = "Volatility", "volatility", unit_of(facts)
    if old is None or new is None:
        return None
    text = f"The next {facts.get('step', 'step')}'s {what} was {amount(old, unit)} in {last}."
    return Reply(f"{subject} {_direction(old, new, f'to {amount(new, unit)}')}", [text])


def _market(facts: ReportFacts) -> Reply | None:
    if not (latest := facts.get("latest")):
        return None
    series, step = latest["series"], facts["step"]
    moves = {name: _price_move(facts, own) for name, own in series.items() if "price" in own}
    wildest = max(series, key=lambda name: series[name]["share_below"])
    share, sentences = series[wildest]["share_below"], []
    if moves:
        named = [f"{name} was {text} at {number(series[name]['price'], 6)}" for name, text in moves.items()]
        sentences.append(f"{when(latest['date']).capitalize()}, {few(named)}.")
    varies = series[wildest]["volatility"] != series[wildest]["median_volatility"]
    if varies:
        sentences.append(f"The volatility{f' of {wildest}' * (len(series) > 1)} is {rank(share, step)}.")
    details = [" ".join([*sentences, *_regime(facts)])]
    if len(moves) == len(series) == 1:
        return Reply(f"Price {moves[wildest]}", details)
    state = "high" if varies and share > 0.8 else "low" if varies and share < 0.2 else "ordinary"
    return Reply(f"Volatility is {state}", list(filter(None, details)))


def _price_move(facts: ReportFacts, own: LatestVolatility) -> str:
    """A price in levels can be near or below zero, where a percentage means nothing."""
    old, new = own["previous_price"], own["price"]
    in_percent = not facts.get("in_levels") and min(old, new) > 0
    return _direction(old, new, percent(abs(new / old - 1)) if in_percent else number(abs(new - old), 4))


def _regime(facts: ReportFacts) -> Iterator[str]:
    latest = facts["latest"]
    if len(facts["labels"]) > 1:
        name, start = regime_name(facts, latest["regime"]), latest["regime_since"]
        since = start if isinstance(start, str) else f"step {start:,}"
        lasting = "is new" if start == latest["date"] else f"has held since {since}"
        if facts["hidden"]:
            yield f"The likeliest hidden state, {latest['regime']} of {len(facts['labels'])}, {lasting}."
        else:
            yield f"{name[0].upper()}{name[1:]} {lasting}."


def _across(models: list[ReportFacts]) -> Reply:
    own = {str(model["name"]): reply(model) for model in models}
    if len({each.headline for each in own.values()}) > 1:
        return Reply("It differs by model", [few([f"{name}: {each.headline}" for name, each in own.items()]) + "."])
    name, first = next(iter(own.items()))
    return Reply(first.headline, [f"As the model {name} sees it: {first.details[0]}"])
