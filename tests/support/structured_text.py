"""Run Structured Text, as parsed by blark, with the strict types of IEC 61131-3.

It is no PLC, and knows only what the generated program uses. It refuses what a strict compiler
would: an undeclared name, a whole number for an LREAL, and a DINT that overflows.
"""

import math
import operator

import blark
from blark import transform as st

ZEROS = {"BOOL": False, "DINT": 0, "LREAL": 0.0, "TIME": 0.0}
OPERATORS = {
    **{
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "=": operator.eq,
        "<>": operator.ne,
    },
    **{"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge},
    **{"AND": operator.and_, "OR": operator.or_},
    "/": lambda a, b: a / b if isinstance(a, float) else int(a / b),
    "MOD": lambda a, b: int(math.fmod(a, b)),
}
BUILT_IN = {"TRUNC": (float, int), "BOOL_TO_DINT": (bool, int), "DINT_TO_LREAL": (int, float)}


class Runtime:
    def __init__(self, text):
        parsed = blark.parse_source_code(text)
        assert parsed.exception is None, parsed.exception
        self.units = {str(unit.name): unit for unit in parsed.transform().items}
        self.time_s = 0.0

    def new(self, name):
        return Timer(self) if name == "TON" else Instance(self, self.units[name])


class Timer(dict):
    def __init__(self, runtime):
        super().__init__(IN=False, PT=0.0, Q=False)
        self._runtime, self._since_s = runtime, None

    def scan(self, **inputs):
        self.update(inputs)
        was_on = self._since_s is not None
        self._since_s = (self._since_s if was_on else self._runtime.time_s) if self["IN"] else None
        self["Q"] = was_on and self["IN"] and self._runtime.time_s - self._since_s >= self["PT"]

    def restart(self):
        self.scan(IN=False)


class Instance(dict):
    def __init__(self, runtime, unit):
        self._runtime, self._unit, self.inputs, self._volatile = runtime, unit, [], {}
        for block in unit.declarations:
            for item in block.items:
                kind = str(item.init.spec.type)
                for name in (str(each.variable.name) for each in item.variables):
                    assert name.lower() not in map(str.lower, [*self, *runtime.units]), name
                    self[name] = ZEROS[kind] if kind in ZEROS else runtime.new(kind)
                    if item.init.value is not None:
                        self.put(name, self._value(item.init.value))
                    self.inputs += [name] * isinstance(block, st.InputDeclarations)
                    if block.attrs is None:
                        self._volatile[name] = self[name]

    def put(self, name, value):
        assert type(self[name]) is type(value), (name, value)
        self[name] = value

    def scan(self, **inputs):
        for name, value in inputs.items():
            self.put(name, value)
        self._do(self._unit.body)

    def restart(self):
        """Only retained variables keep their values."""
        for name, first in self._volatile.items():
            first.restart() if isinstance(first, dict) else self.put(name, first)

    def _do(self, block):
        for each in block.statements:
            if isinstance(each, st.AssignmentStatement):
                self.put(str(each.variables[0].name), self._value(each.expression))
            elif isinstance(each, st.FunctionCallStatement):
                called = self[str(each.name)]
                given = {str(p.name): self._value(p.value) for p in each.parameters}
                assert isinstance(called, Timer) or given.keys() <= set(called.inputs)
                called.scan(**given)
            elif isinstance(each, st.CaseStatement):
                chosen = self._value(each.expression)
                for case in (c for c in each.cases if self._value(c.matches[0]) == chosen):
                    self._do(case.statements)
            else:
                branches = (
                    b for b in (each, *each.else_ifs) if self._value(b.if_expression) is True
                )
                if branch := next(branches, each.else_clause):
                    self._do(branch.statements)

    def _value(self, node):
        match node:
            case st.BinaryOperation():
                left, right = self._value(node.left), self._value(node.right)
                assert type(left) is type(right), str(node)
                assert isinstance(left, bool) == (node.op in ("AND", "OR")) or node.op == "=", str(
                    node
                )
                result = OPERATORS[node.op](left, right)
                assert type(result) is not int or abs(result) < 2**31, str(node)
                return result
            case st.UnaryOperation():
                value = self._value(node.expr)
                assert isinstance(value, bool) == (node.op == "NOT"), str(node)
                return not value if node.op == "NOT" else -value
            case st.ParenthesizedExpression():
                return self._value(node.expr)
            case st.MultiElementVariable():
                return self[str(node.name)][str(node.elements[0].field)]
            case st.SimpleVariable():
                return self[str(node.name)]
            case st.FunctionCall():
                return self._call(str(node.name), [self._value(p.value) for p in node.parameters])
            case st.Duration():
                return float(node.seconds or 0) + float(node.milliseconds or 0) / 1000
            case st.Boolean():
                return node.value == "TRUE"
        return {st.Integer: int, st.Real: float}[type(node)](node.value)

    def _call(self, name, arguments):
        if name in BUILT_IN:
            assert [type(each) for each in arguments] == [BUILT_IN[name][0]], name
            return BUILT_IN[name][1](*arguments)
        function = self._runtime.new(name)
        function[name] = ZEROS[str(self._runtime.units[name].return_type.type.type)]
        function.scan(**dict(zip(function.inputs, arguments, strict=True)))
        return function[name]
