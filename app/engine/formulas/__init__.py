"""Users' formulas: parsed into a fixed set of operations, and evaluated on arrays.

A `Formula` is a function of numbers. An `Expression` is built of formulas, and works on rows whose
values may also be lists, paths, matrices or text.
"""

from app.engine.formulas.constants import Constant, ListConstants
from app.engine.formulas.expression import Expression
from app.engine.formulas.expression_parser import parse_expression
from app.engine.formulas.formula import Formula
from app.engine.formulas.items import Kind
from app.engine.formulas.parser import Constants, FormulaText, check_name, parse

__all__ = [
    "Constant",
    "Constants",
    "Expression",
    "Formula",
    "FormulaText",
    "Kind",
    "ListConstants",
    "check_name",
    "parse",
    "parse_expression",
]
