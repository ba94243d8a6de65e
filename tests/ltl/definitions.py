"""The meaning of each operator, written as in a textbook and with no thought for speed."""

from functools import cache

from lazymc.ltl.terms import Op


def satisfies(formula, prefix, cycle, laps=8):
    """For a formula without PSL, whose past operators are nested less than `laps` deep."""
    settled = len(prefix) + laps * len(cycle)

    def ahead(now):
        return range(now, max(now, settled) + len(cycle))

    @cache
    def at(term, now):
        a, b = (*term.args, None, None)[:2]
        low, high = term.bounds
        window = ahead(now + low) if high is None else range(now + low, now + high + 1)
        back = range(now + 1)
        letter = prefix[now] if now < len(prefix) else cycle[(now - len(prefix)) % len(cycle)]
        meanings = {
            Op.TRUE: lambda: True,
            Op.FALSE: lambda: False,
            Op.ATOM: lambda: term.text in letter,
            Op.NOT: lambda: not at(a, now),
            Op.AND: lambda: all(at(arg, now) for arg in term.args),
            Op.OR: lambda: any(at(arg, now) for arg in term.args),
            Op.IMPLIES: lambda: at(a, now) <= at(b, now),
            Op.EQUIV: lambda: at(a, now) == at(b, now),
            Op.XOR: lambda: at(a, now) != at(b, now),
            Op.NEXT: lambda: at(a, now + 1),
            Op.BOUNDED_NEXT: lambda: at(a, now + low),
            Op.EVENTUALLY: lambda: any(at(a, k) for k in window),
            Op.BOUNDED_EVENTUALLY: lambda: any(at(a, k) for k in window),
            Op.ALWAYS: lambda: all(at(a, k) for k in window),
            Op.BOUNDED_ALWAYS: lambda: all(at(a, k) for k in window),
            Op.UNTIL: lambda: any(at(b, k) and during(a, now, k) for k in window),
            Op.WEAK_UNTIL: lambda: all(at(a, k) or some(b, now, k + 1) for k in window),
            Op.RELEASE: lambda: all(at(b, k) or some(a, now, k) for k in window),
            Op.STRONG_RELEASE: lambda: any(at(a, k) and during(b, now, k + 1) for k in window),
            Op.YESTERDAY: lambda: now > 0 and at(a, now - 1),
            Op.WEAK_YESTERDAY: lambda: now == 0 or at(a, now - 1),
            Op.ONCE: lambda: some(a, 0, now + 1),
            Op.HISTORICALLY: lambda: during(a, 0, now + 1),
            Op.SINCE: lambda: any(at(b, k) and during(a, k + 1, now + 1) for k in back),
            Op.TRIGGERED: lambda: all(at(b, k) or some(a, k + 1, now + 1) for k in back),
        }
        return meanings[term.op]()

    def during(term, start, stop):
        return all(at(term, k) for k in range(start, stop))

    def some(term, start, stop):
        return any(at(term, k) for k in range(start, stop))

    return at(formula, 0)


def matches(sere, word):
    """Whether a SERE matches a whole finite word."""

    @cache
    def spans(term, start, stop):
        if not term.temporal:
            return stop == start + 1 and satisfies(term, [], [word[start]])
        parts, cuts = term.args, range(start, stop + 1)
        if term.op is Op.UNION:
            return any(spans(part, start, stop) for part in parts)
        if term.op is Op.INTERSECTION:
            return all(spans(part, start, stop) for part in parts)
        if term.op is Op.BOTH:
            started = all(any(spans(part, start, cut) for cut in cuts) for part in parts)
            return started and any(spans(part, start, stop) for part in parts)
        if term.op is Op.FIRST_MATCH:
            return [cut for cut in cuts if spans(parts[0], start, cut)] == [stop]
        fused = term.op in (Op.FUSION, Op.FUSED_REPETITION)
        if term.op in (Op.CONCATENATION, Op.FUSION):
            return chain(parts, start, stop, fused)
        low, high = term.bounds
        counts = range(low, 1 + (low + len(word) if high is None else high))
        return any(chain(parts * count, start, stop, fused) for count in counts)

    @cache
    def chain(parts, start, stop, fused):
        if not parts:
            return stop == start + fused
        return any(
            spans(parts[0], start, cut) and chain(parts[1:], cut - fused, stop, fused)
            for cut in range(start + fused, stop + 1)
        )

    return spans(sere, 0, len(word))
