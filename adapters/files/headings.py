"""What a heading says: its quantity, its unit, and which headings are one sensor's x, y and z."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from . import vocabulary as words

Quantity = Literal["acc", "gyr", "gravity", "other", "unknown"]
Units = Mapping[str, tuple[str, float]]
Axes = tuple[int, int, int]


class Meaning(NamedTuple):
    quantity: Quantity
    unit: str | None = None
    gravity_removed: bool = False
    demerits: int = 0


def plain(text: str) -> str:
    """`text` as the vocabulary's patterns expect it."""
    return unicodedata.normalize("NFKC", text).lower().replace("_", " ").replace("é", "e").strip()


def unit_named(text: str, units: Units) -> str | None:
    return next((name for name, (pattern, _) in units.items() if re.fullmatch(pattern, plain(text))), None)


def time_unit(heading: str) -> str | None:
    text = re.sub(r"(time|stamp|elapsed|epoch)(?=[mun]s\b|milli|micro|nano|sec)", r"\1 ", plain(heading))
    return _find_unit(text, words.TIME_UNITS)[0]


def meaning_of(stem: str) -> Meaning:
    """`stem` is a heading without its axis."""
    stem = plain(stem)
    demerits = count_demerits(stem)
    gyro_unit, rest = _find_unit(re.sub(r"(high|low).?g|with(out)? g\b", "acc", stem), words.GYRO_UNITS)
    acc_unit, rest = (None, rest) if gyro_unit else _find_unit(rest, words.ACC_UNITS)
    if acc_unit == "g" and not re.search(rf"g'?s?\W*[)\]]|({words.ACCELERATION}|\ba\b|grav).*\bg", stem):
        acc_unit, rest = None, stem  # the g of gx is no unit
    if re.search(r"\bg ?f\b|g.?force", stem):
        acc_unit = acc_unit or "g"
    quantity = _quantity(stem, rest, acc_unit, gyro_unit)
    unit = gyro_unit if quantity == "gyr" else acc_unit
    return Meaning(quantity, unit, quantity == "acc" and says_gravity_removed(stem), demerits)


def named_sensor(name: str) -> Meaning:
    """What a file's name or a row's label says of columns that are called only x, y and z."""
    name = plain(name)
    patterns: dict[Quantity, str] = {
        "acc": rf"{words.ACCELERATION}|(no|without) ?grav",
        "gyr": words.ROTATION,
        "gravity": words.GRAVITY,
        "other": r"magnet|\bmagn?\b|compass|quat|euler|orient|rotation",
    }
    for quantity, pattern in patterns.items():
        if re.search(pattern, name):
            is_linear = quantity == "acc" and re.search(words.GRAVITY_REMOVED_BY_NAME, name)
            return Meaning(quantity, None, bool(is_linear), count_demerits(name))
    return Meaning("unknown", demerits=count_demerits(name))


def says_gravity_removed(text: str) -> bool:
    return bool(re.search(words.GRAVITY_REMOVED, text))


def count_demerits(text: str) -> int:
    return sum(bool(re.search(pattern, text)) for pattern in words.SECOND_BEST)


def lettered_triples(headings: Sequence[str]) -> Iterator[tuple[Axes, str]]:
    """Headings that are alike but for an x, a y and a z in one place, with the stem that they share."""
    found: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    stems = {}
    spellings = [(index, plain(heading)) for index, heading in enumerate(headings)]
    # The axis may be named twice, as in "gx on the x-axis".
    once = [(index, re.sub(r"([xyz])\b(?=.*\b\1\b)", "", heading)) for index, heading in spellings]
    for index, heading in sorted({*spellings, *once}):
        for letter in re.finditer("[xyz]", heading):
            before, after = heading[: letter.start()], heading[letter.end() :]
            key = re.sub(r"\W", "", before), re.sub(r"\W", "", after)
            found[key][letter[0]].append(index)
            # A lone g just before the axis, as in gx, is a name; after it, as in acc_x_g, a unit.
            ends_in_unit = re.fullmatch(r"\W*m?g", after)
            stems[key] = f"{before} ({after.strip()})" if ends_in_unit else f"{before} {after}"
    for key, axes in found.items():
        for x, y, z in zip(axes["x"], axes["y"], axes["z"], strict=False):
            yield (x, y, z), stems[key]


def unlettered_triples(headings: Sequence[str], taken: set[int]) -> Iterator[tuple[Axes, Meaning]]:
    """Three neighbours of one quantity whose axes have other names, such as acc_ap, acc_ml and acc_v."""
    run: list[int] = []
    last = Meaning("other")
    for index, heading in enumerate([*map(plain, headings), ""]):
        is_axis = index not in taken and not re.search(words.MAGNITUDE, heading)
        meaning = meaning_of(heading) if is_axis else Meaning("other")
        if meaning != last:
            if len(run) == 3 and last.quantity in ("acc", "gyr"):
                yield (run[0], run[1], run[2]), last
            run, last = [], meaning
        run.append(index)


def _find_unit(text: str, units: Units) -> tuple[str | None, str]:
    """The unit, and the text without it."""
    for name, (pattern, _) in units.items():
        if found := re.search(rf"[(\[]?(?<![a-z/])(?:{pattern})(?![a-z/])[)\]]?", text):
            return name, f"{text[: found.start()]} {text[found.end() :]}"
    return None, text


def _quantity(stem: str, rest: str, acc_unit: str | None, gyro_unit: str | None) -> Quantity:
    if re.search(words.DERIVED, rest):
        return "other"
    if gyro_unit:
        return "gyr"
    is_acc = re.search(words.ACCELERATION, rest)
    is_with_or_without = re.search(words.GRAVITY_KEPT, stem) or says_gravity_removed(stem)
    if re.search(words.GRAVITY, rest) and not is_with_or_without:
        return "gravity"
    if re.search(words.ROTATION, rest) and not (is_acc and acc_unit):
        return "gyr"
    if is_acc:
        return "acc"
    if re.search(words.OTHER_SENSORS, rest) or (acc_unit and re.fullmatch(r"\W*[mbh]\W*", rest)):
        return "other"  # a magnetometer's G is the gauss
    if acc_unit or re.search(words.SHORT_NAMES["acc"], rest):
        return "acc"
    if re.search(words.SHORT_NAMES["gyr"], rest):
        return "gyr"
    return "other" if re.search(words.OTHER_MEASURES, rest) else "unknown"
