"""Numbers as reports show them. None is a dash."""


def number(value: float | None, digits: int = 5) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if 10**digits - 0.5 <= abs(value) < 1e12 else f"{value:,.{digits}g}"


def money(amount: float | None, currency: str | None = None) -> str:
    """In whole units of the currency, unless it is small."""
    if amount is None:
        return "-"
    return f"{number(amount + 0.0, 3)} {currency or ''}".rstrip()


def decimals(value: float | None, places: int = 3) -> str:
    return "-" if value is None else f"{value:.{places}f}" if abs(value) < 1e9 else f"{value:.5g}"


def with_error(value: float | None, error: float | None, digits: int = 4) -> str:
    return f"{number(value, digits)} ({number(error, 1)})" if error else number(value, digits)


def p_value(value: float | None) -> str:
    return "-" if value is None else "<0.001" if value < 0.001 else f"{value:.3f}"


def percent(value: float | None, places: int = 1) -> str:
    return "-" if value is None else f"{value:.{places}%}"
