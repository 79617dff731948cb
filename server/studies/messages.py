"""Counts and warnings as a person wants to read them."""

from collections.abc import Iterable

_NAMED = 3


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def condensed(warnings: Iterable[str]) -> list[str]:
    """Each warning once. Where many differ only in what they are about, as in "a.svg: ...", one for all."""
    subjects: dict[str, list[str]] = {}
    for warning in dict.fromkeys(warnings):
        subject, colon, remark = warning.partition(": ")
        subjects.setdefault(colon + remark, []).append(subject)
    lines = []
    for remark, about in subjects.items():
        if remark and len(about) > _NAMED:
            about = [f"{', '.join(about[:_NAMED])} and {len(about) - _NAMED:,} more"]
        lines += [subject + remark for subject in about]
    return lines
