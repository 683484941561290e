"""A formula as the text that would make it."""

from collections.abc import Sequence

from ._steps import USER_CODE, VARIABLES, Step

_COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(6)
_INFIX = {"<": _COMPARISON, "<=": _COMPARISON, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}

# A part that is used again is printed again, so the text could double with each step.
_LONGEST = 1000


def text_of(steps: Sequence[Step]) -> str:
    """That of the last step."""
    written: list[tuple[str, int]] = []
    for step in steps:
        text, binding = _write(step, [written[place] for place in step.operands])
        if len(text) > _LONGEST:
            text = f"{text[: _LONGEST // 2]} ... {text[-_LONGEST // 2 :]}"
        written.append((text, binding))
    return written[-1][0]


def _write(step: Step, operands: list[tuple[str, int]]) -> tuple[str, int]:
    """The text, and how tightly it binds."""

    def operand(k: int, least_binding: int) -> str:
        text, binding = operands[k]
        return text if binding >= least_binding else f"({text})"

    name, arguments = step.name, step.arguments
    if name in VARIABLES:
        return name, _ATOM
    if name == "number":
        text = _constant(*arguments)
        return text, _SIGN if text.startswith("-") else _ATOM
    if name == "component":
        return f"{operand(0, _ATOM)}[{arguments[0]}]", _ATOM
    if name == "pow":
        return f"{operand(0, _ATOM)} ** {_number(arguments[0]) if arguments else operand(1, _SIGN)}", _POWER
    if name == "-" and len(operands) == 1:
        return f"-{operand(0, _POWER)}", _SIGN
    if name in _INFIX:
        binding = _INFIX[name]
        return f"{operand(0, max(binding, _SUM))} {name} {operand(1, binding + 1)}", binding
    if name == "parameter":
        return f"parameter({_number(arguments[0])})", _ATOM
    if name == "derivative":
        return f"derivative({operands[0][0]}, {operands[1][0]})", _ATOM
    if name == "function":
        return f"{arguments[1]}({operands[0][0]})", _ATOM
    if name == "with_options":
        options = ", ".join(f"{key}={value!r}" for key, value in arguments[0].items())
        return f"{operand(0, _ATOM)}.with_options({options})", _ATOM
    if name in USER_CODE:
        return f"{name}({getattr(arguments[0], '__name__', type(arguments[0]).__name__)})", _ATOM
    return f"{name}({', '.join([*map(_number, arguments), *(text for text, _ in operands)])})", _ATOM


def _constant(values: tuple[complex, ...], columns: int) -> str:
    if len(values) == 1:
        return _number(values[0])
    rows = [", ".join(map(_number, values[k : k + columns])) for k in range(0, len(values), columns)]
    return f"[{', '.join(rows if columns == 1 else [f'[{row}]' for row in rows])}]"


def _number(value: complex) -> str:
    return repr(value).removesuffix(".0")
