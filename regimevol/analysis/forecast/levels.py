"""The levels of VaR and ES, in words."""


def level_name(level: str) -> str:
    return f"{100 * float(level):g}%"


def is_lower(level: str) -> bool:
    return float(level) <= 0.5


def who_loses(level: str, in_money: bool = False) -> str:
    if is_lower(level):
        return "the book loses" if in_money else "a long loses"
    return "the book gains" if in_money else "a short loses"
