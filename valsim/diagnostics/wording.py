"""Small phrases that messages share."""

from collections.abc import Iterable


def similar(word: str, known: Iterable[str], most: int = 3) -> list[str]:
    """Return the known words that `word` may be a slip for, the likeliest first."""
    import difflib

    by_folded = {name.casefold(): name for name in known}
    folded = word.casefold()
    # difflib scores swapped letters poorly in short words, and they are the commonest slip.
    swaps = (
        folded[:i] + folded[i + 1] + folded[i] + folded[i + 2 :] for i in range(len(folded) - 1)
    )
    found = [swap for swap in swaps if swap in by_folded and swap != folded]
    found = found or difflib.get_close_matches(folded, by_folded, n=most, cutoff=0.7)
    return [by_folded[name] for name in found]


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a hint that names similar words, or nothing if there are none."""
    matches = similar(word, known)
    return f"did you mean {listed(matches, 'or')}?" if matches else ""


def listed(words: Iterable[str], last: str = "and") -> str:
    """Join words as prose: `a, b and c`."""
    *head, tail = list(words) or [""]
    return f"{', '.join(head)} {last} {tail}" if head else tail


def count(number: int, noun: str) -> str:
    """Return `1 step` or `2 steps`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
