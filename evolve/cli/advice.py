"""The command that a user probably meant, to be offered beside an error."""

import re

_TAKE_A_SPEC = ("run", "show", "check", "sample", "rates", "converge", "plot", "export")
_SYNONYMS = {"solve": "run", "compare": "rates", "decay": "rates", "backtest": "forecast"}
_CALIBRATIONS = ("tau", "spearman")
_NUMBER = r"[-+]?[\d.]+(?:e[-+]?\d+)?"


def _typed(words: list[str]) -> str | None:
    """The words as a line that any shell reads back, unless they hold what shells differ on."""
    if any(re.search(r"""["$`!%\\]""", word) or not word.isprintable() for word in words):
        return None
    return " ".join(w if re.fullmatch(r"[\w./:,=+-]+", w) else f'"{w}"' for w in words)


def _with_parameters(words: list[str]) -> list[str]:
    """A family's bare name made a spec, from any of ``--theta 3``, ``theta=3`` and ``3``."""
    from evolve.copulas.registry import FAMILIES
    from evolve.spec import parameters

    name, *rest = words
    if (family := FAMILIES.get(name := name.lower())) is None:
        return words
    own, given, kept = parameters(name), dict[str, str](), list[str]()
    while rest:
        word = rest.pop(0)
        key, equals, value = word.removeprefix("--").partition("=")
        if key in (*own, *_CALIBRATIONS, "dim") and (equals or rest):
            given[key] = value if equals else rest.pop(0)
        elif not kept and re.fullmatch(_NUMBER, word) and len(given) < len(own):
            given[next(key for key in own if key not in given)] = word
        else:
            kept.append(word)
    variant = family.variants()[0]
    example = {key: f"{x:g}" for key, x in variant.build(**variant.example).arguments().items()}
    lacking = [key for key in own if key in example and key not in given]
    if not given.keys().isdisjoint(_CALIBRATIONS):  # it stands for the first parameter left out
        first = next((key for key in lacking if key in variant.ranges), None)
        lacking = [key for key in lacking if key != first]
    given |= {key: example[key] for key in lacking}
    ordered = ", ".join(
        f"{key}={given[key]}" for key in (*own, *given.keys() - own) if key in given
    )
    return [f"{name}({ordered})", *kept] if given else words


def _rejoined(words: list[str]) -> list[str]:
    """A spec that the shell has split at its blanks, in one word again."""
    for end in range(1, len(words) + 1):
        text = " ".join(words[:end])
        if text.count("(") == text.count(")"):
            return [text, *words[end:]]
    return words


def meant(arguments: list[str], commands: list[str]) -> str | None:
    """A line to type in place of these arguments, if they hold one of the usual slips."""
    from evolve.io.files import is_archive
    from evolve.spec import COPULAS, names_a_file

    command, *words = arguments
    if command in _SYNONYMS:
        command = _SYNONYMS[command]
    elif command not in commands:
        is_source = names_a_file(command) or command.partition("(")[0].lower() in COPULAS
        if command.startswith("-") or not (is_source and command.isprintable()):
            return None
        command, words = "show" if is_archive(command) else "run", arguments
    if words and command in _TAKE_A_SPEC:
        name, bracket, rest = words[0].partition("(")
        if name.lower().replace("-", "_") in COPULAS:
            words = [name.replace("-", "_") + bracket + rest, *words[1:]]
        words = _with_parameters(_rejoined(words))
    return None if [command, *words] == arguments else _typed(["evolve", command, *words])
