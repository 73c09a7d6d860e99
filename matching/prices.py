"""Prices are integers of $0.0001 and fees integers of $0.00001. No float touches either."""

from decimal import Decimal, InvalidOperation

Price = int
Fee = int

ONE_DOLLAR: Price = 10_000
ONE_CENT: Price = 100
MAX_PRICE: Price = 1_000_000 * ONE_DOLLAR  # exclusive
FEE_UNITS_PER_PRICE_UNIT = 10


def parse_price(text: str) -> Price:
    """Read a signed dollar amount by value. Raises ValueError, with the cause, for anything inexact."""
    try:
        dollars = Decimal(text)
    except InvalidOperation:
        raise ValueError(f"{text[:40]!r} is not a price") from None
    if not dollars.is_finite() or not text.isascii() or "_" in text:
        raise ValueError(f"{text[:40]!r} is not a price")
    if dollars.copy_abs() >= MAX_PRICE // ONE_DOLLAR:
        raise ValueError(f"{text[:40]} is not under $1,000,000")
    exact = dollars.quantize(Decimal("0.0001"))
    if exact != dollars:
        raise ValueError(f"{text[:40]} has more than four decimals")
    return int(exact * ONE_DOLLAR)


def format_price(price: Price) -> str:
    """Two decimals, or as many more as the price needs: 10.00, 10.025, 0.2899."""
    if price < 0:
        return "-" + format_price(-price)
    dollars, fraction = divmod(price, ONE_DOLLAR)
    if fraction % ONE_CENT:
        return f"{dollars}.{fraction:04}".rstrip("0")
    return f"{dollars}.{fraction // ONE_CENT:02}"


def format_fee(fee: Fee) -> str:
    """Dollars with five decimals, negative for a rebate."""
    dollars, fraction = divmod(abs(fee), ONE_DOLLAR * FEE_UNITS_PER_PRICE_UNIT)
    return f"{'-' if fee < 0 else ''}{dollars}.{fraction:05}"


def nearest_valid(price: Price) -> Price:
    return min(max(price, 1), MAX_PRICE - 1)


def tighter(sign: int, price: Price, bound: Price | None) -> Price:
    """The less aggressive of two prices for the side with this sign. None is no bound."""
    return price if bound is None or sign * (bound - price) >= 0 else bound
