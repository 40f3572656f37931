"""Which trees give a value for each row."""

from dishopt.formulas.tree import COMPARISONS, TRANSFORMS, Expression, MistakeError

CONDITIONS = ("&", "|", "!", "%in%", "is.na", *COMPARISONS)
_VALUES = ("column", "number", "text", "site", "I", "+", "-", "*", "/", "^", *TRANSFORMS)


def check_value(tree: Expression) -> None:
    operation, operands = tree.operation, tree.operands
    if operation == "keyword":
        raise MistakeError(tree, f"{tree.text}= has no meaning here; write == to compare")
    if operation not in (*_VALUES, *CONDITIONS):
        shown = f"{operation}()" if operation.isalpha() else operation
        raise MistakeError(tree, f"{shown} cannot stand here")
    if operation == "%in%":
        constants(operands[1])
        operands = operands[:1]
    for operand in operands:
        check_value(operand)


def check_condition(tree: Expression) -> None:
    check_value(tree)
    if tree.operation not in (*CONDITIONS, "column"):
        raise MistakeError(tree, "a filter must be true or false, as age >= 18 is")


def constants(tree: Expression) -> list[float | str]:
    """Of `c(1, -2, 'a')`, or of one such value."""
    found: list[float | str] = []
    for item in tree.operands if tree.operation == "c" else [tree]:
        if item.operation == "-" and item.operands[0].operation == "number":
            found.append(-item.operands[0].number)
        elif item.operation in ("number", "text"):
            found.append(item.number if item.operation == "number" else item.text)
        else:
            raise MistakeError(item, "a number, or a text in quotes, must come here")
    return found
