"""Formulas made from other formulas: derivatives, sums, and forms that keep a tail accurate."""

from collections.abc import Sequence
from functools import cache

from app.engine.formulas import Formula, parse
from app.engine.formulas.operations import CONDITIONS, OPERATIONS
from app.engine.formulas.program import Program, Step

_ARGUMENTS = ("a", "b", "c")
# The derivative of each operation by each of its arguments a, b, c; `y` is its own value.
_PARTIALS = {
    "+": ("1", "1"),
    "-": ("1", "-1"),
    "*": ("b", "a"),
    "/": ("1/b", "-y/b"),
    "negate": ("-1",),
    "abs": ("sign(a)",),
    "mod": ("1", "-floor(a/b)"),
    "pow": ("b*a^(b-1)", "y*log(a)"),
    "sqrt": ("0.5/y",),
    "cbrt": ("1/(3*y^2)",),
    "hypot": ("a/y", "b/y"),
    "exp": ("y",),
    "expm1": ("exp(a)",),
    "log": ("1/a",),
    "log1p": ("1/(1+a)",),
    "log2": ("1/(a*log(2))",),
    "log10": ("1/(a*log(10))",),
    "sin": ("cos(a)",),
    "cos": ("-sin(a)",),
    "tan": ("1+y^2",),
    "asin": ("1/sqrt((1-a)*(1+a))",),
    "acos": ("-1/sqrt((1-a)*(1+a))",),
    "atan": ("1/(1+a^2)",),
    "atan2": ("b/(a^2+b^2)", "-a/(a^2+b^2)"),
    "sinh": ("cosh(a)",),
    "cosh": ("sinh(a)",),
    "tanh": ("1/cosh(a)^2",),
    "asinh": ("1/hypot(1,a)",),
    "acosh": ("1/sqrt((a-1)*(a+1))",),
    "atanh": ("1/((1-a)*(1+a))",),
    "expit": ("y*expit(-a)",),
    "logit": ("1/(a*(1-a))",),
    "gamma": ("y*digamma(a)",),
    "lgamma": ("digamma(a)",),
    "gammainc": (None, "b^(a-1)*exp(-b)/gamma(a)"),
    "gammaincc": (None, "-b^(a-1)*exp(-b)/gamma(a)"),
    "betainc": (None, None, "c^(a-1)*(1-c)^(b-1)/beta(a,b)"),
    "erf": ("2/sqrt(pi)*exp(-a^2)",),
    "erfc": ("-2/sqrt(pi)*exp(-a^2)",),
    "erfinv": ("sqrt(pi)/2*exp(y^2)",),
    "erfcinv": ("-sqrt(pi)/2*exp(y^2)",),
    "normcdf": ("exp(-a^2/2)/sqrt(2*pi)",),
    "norminv": ("sqrt(2*pi)*exp(y^2/2)",),
    "exp1": ("-exp(-a)/a",),
    "expi": ("exp(a)/a",),
    "lambertw": ("1/(a+exp(y))",),
}
_STEPWISE = CONDITIONS | {"sign", "floor", "ceil", "round"}
# Forms that lose no digits: for an operation at 1 - a,
_AT_ONE_LESS = {"log": "log1p(-a)", "norminv": "-norminv(a)", "logit": "-logit(a)"}
# and for 1 less an operation.
_ONE_LESS = {
    "exp": "-expm1(a)",
    "cos": "2*sin(a/2)^2",
    "tanh": "2*expit(-2*a)",
    "expit": "expit(-a)",
    "erf": "erfc(a)",
    "normcdf": "normcdf(-a)",
    "gammainc": "gammaincc(a,b)",
}
_ONE = Step("number", (), 1.0)


@cache
def _template(text: str) -> list[Step]:
    return parse(text, (*_ARGUMENTS, "y")).program.steps


class _Builder:
    """Steps for a new formula in the variable of `like`, with no needless cancellation."""

    def __init__(self, like: Formula) -> None:
        self.like = like
        self.steps: list[Step] = []
        self._places: dict[Step, int] = {}
        # The place of a, by the place of 1 - a.
        self._complements: dict[int, int] = {}

    def add(self, step: Step) -> int:
        operands = [self.steps[each] for each in step.arguments]
        if step.operation == "-" and operands[0] == _ONE:
            return self._one_less(step)
        if step.operation == "-" and operands[1] == _ONE and operands[0].operation in _ONE_LESS:
            return self.apply("-(1-a)", step.arguments[0])
        is_at_one_less = step.operation in _AT_ONE_LESS and operands[0].operation == "-"
        if is_at_one_less and step.arguments[0] in self._complements:
            return self.apply(_AT_ONE_LESS[step.operation], self._complements[step.arguments[0]])
        return self._place(step)

    def _one_less(self, step: Step) -> int:
        other = step.arguments[1]
        if other in self._complements:
            return self._complements[other]
        rule = _ONE_LESS.get(self.steps[other].operation)
        place = self.apply(rule, *self.steps[other].arguments) if rule else self._place(step)
        self._complements[place] = other
        return place

    def _place(self, step: Step) -> int:
        if step not in self._places:
            self._places[step] = len(self.steps)
            self.steps.append(step)
        return self._places[step]

    def splice(self, steps: Sequence[Step], inputs: Sequence[int] | None = None) -> list[int]:
        """Add steps whose variables stand for `inputs`, and give the place of each."""
        places: list[int] = []
        for step in steps:
            if inputs is not None and step.operation == "variable":
                places.append(inputs[int(step.number.real)])
            else:
                arguments = tuple(places[each] for each in step.arguments)
                places.append(self.add(Step(step.operation, arguments, step.number)))
        return places

    def apply(self, text: str, *arguments: int, own: int = 0) -> int:
        return self.splice(_template(text), [*(*arguments, 0, 0, 0)[:3], own])[-1]

    def formula(self, result: int) -> Formula:
        return self.like.with_program(Program(self.steps, result))


def steadied(formula: Formula) -> Formula:
    """The same function, with 1 - exp(x), log(1 - x) and their like in forms that keep digits."""
    return total([formula])


def total(formulas: Sequence[Formula]) -> Formula:
    builder = _Builder(formulas[0])
    result, *others = (builder.splice(each.program.steps)[-1] for each in formulas)
    for other in others:
        result = builder.apply("a+b", result, other)
    return builder.formula(result)


def scaled(formula: Formula, factor: float) -> Formula:
    if factor == 1:
        return formula
    builder = _Builder(formula)
    value, number = builder.splice(formula.program.steps)[-1], Step("number", (), factor)
    return builder.formula(builder.apply("a*b", builder.add(number), value))


def _partial(operation: str, index: int) -> str:
    known = _PARTIALS.get(operation, (None,) * 3)[index]
    if known is not None:
        return known
    # The operations that are left are smooth, so a difference of fourth order gives 11 digits.
    name = _ARGUMENTS[index]
    step = f"(2^-11*min(abs({name})+1e-300,1+abs({name})/64))"

    def at(steps: int) -> str:
        names = _ARGUMENTS[: OPERATIONS[operation].arity]
        shifted = (f"{each}+({steps})*{step}" if each == name else each for each in names)
        return f"{operation}({','.join(shifted)})"

    return f"(8*({at(1)}-{at(-1)})-({at(2)}-{at(-2)}))/(12*{step})"


def derivative(formula: Formula) -> Formula:
    """By the chain rule. A jump adds nothing to it."""
    builder, steps = _Builder(formula), steadied(formula).program.steps
    places, zero = builder.splice(steps), builder.apply("0")
    slopes: list[int] = []
    for step, own in zip(steps, places, strict=True):
        values = [places[each] for each in step.arguments]
        inner = [slopes[each] for each in step.arguments]
        slope = builder.apply("1") if step.operation == "variable" else zero
        if step.operation in _STEPWISE or set(inner) <= {zero}:
            pass
        elif step.operation == "where":
            slope = builder.apply("where(a,b,c)", values[0], *inner[1:])
        elif step.operation in ("min", "max"):
            slope = builder.apply("where(a,b,c)", builder.apply("a==b", own, values[0]), *inner)
        else:
            for index in (index for index, each in enumerate(inner) if each != zero):
                outer = builder.apply(_partial(step.operation, index), *values, own=own)
                term = builder.apply("a*b", outer, inner[index])
                slope = term if slope == zero else builder.apply("a+b", slope, term)
        slopes.append(slope)
    return builder.formula(slopes[-1])


def complement(formula: Formula) -> Formula:
    """1 less the formula."""
    builder = _Builder(formula)
    return builder.formula(builder.apply("1-a", builder.splice(formula.program.steps)[-1]))


def reflected(formula: Formula) -> Formula:
    """The formula at 1 - p, as one in p, which keeps a tiny p where the formula has 1 - u."""
    builder = _Builder(formula)
    u = builder.apply("1-a", builder.add(Step("variable")))
    return builder.formula(builder.splice(formula.program.steps, [u])[-1])
