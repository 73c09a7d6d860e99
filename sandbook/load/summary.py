"""A load test's result, for a person or a script."""

import json

from sandbook.load.generator import Plan, Result

_BUSY = 0.8  # beyond this share of the run, the generator and not the exchange may be the limit


def as_json(plan: Plan, result: Result) -> str:
    figures = {
        "sessions": len(plan.sessions),
        "target_rate": plan.rate,
        "rate": round(result.rate, 1),
        "seconds": round(result.seconds, 3),
        "sent": result.sent,
        "answered": result.answered,
        "reports": result.reports,
        "fills": result.fills,
        "rejects": result.rejects,
        "latency_ms": {name: round(value, 3) for name, value in result.percentiles().items()},
        "generator_load": round(result.generator_load, 2),
        "cut_short": result.cut_short or None,
    }
    return json.dumps(figures, indent=2)


def as_text(plan: Plan, result: Result) -> str:
    target = f"of {plan.rate:,} asked for" if plan.rate else "flat out, so the latency is mostly queueing"
    latency = "  ".join(f"{name} {value:,.3f}" for name, value in result.percentiles().items())
    warning = ": it may be the limit, so run several" if result.generator_load > _BUSY else ""
    lines = [
        f"Requests     {result.sent:,} sent, {result.answered:,} answered in {result.seconds:.1f} s",
        f"Rate         {result.rate:,.0f} a second, {target}",
        f"Latency, ms  {latency or 'none'}",
        f"Reports      {result.reports:,}, with {result.fills:,} fills and {result.rejects.total():,} rejects",
        *(f"Rejected     {count:,} like {result.examples[reason]}" for reason, count in result.rejects.most_common()),
        f"Generator    busy {result.generator_load:.0%} of the time{warning}",
    ]
    if result.cut_short:
        lines.append(f"Cut short    {result.cut_short}")
    return "\n".join(lines)
