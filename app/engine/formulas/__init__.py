"""Users' formulas: parsed into a fixed set of operations, and evaluated on arrays."""

from app.engine.formulas.formula import Formula
from app.engine.formulas.parser import Constants, FormulaText, check_name, parse

__all__ = ["Constants", "Formula", "FormulaText", "check_name", "parse"]
