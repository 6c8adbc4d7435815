"""Run Structured Text by translating it to Python, with the strict types of IEC 61131-3.

It is no PLC, and knows only what the generated program uses. It refuses what a strict compiler
would, in every branch: an undeclared name, a whole number for an LREAL, a write to an input. It
also stops at what makers differ in or a PLC halts on: a DINT that overflows, a division by zero,
and NaN in MIN or MAX.
"""

import math
import re
from dataclasses import dataclass, field

TOKEN = re.compile(r"T#\d+[a-z]+|\d+\.\d+|\w+|:=|<>|<=|>=|\S")
LEVELS = [("OR",), ("AND",), ("=", "<>"), ("<", ">", "<=", ">="), ("+", "-"), ("*", "/", "MOD")]
ZEROS = {"BOOL": False, "DINT": 0, "LREAL": 0.0, "TIME": 0.0}
SECONDS = {"ms": 0.001, "s": 1.0, "h": 3600.0}
ENDS = re.compile(r"END_\w+|ELSE|ELSIF|\d+")


def dint(number):
    if -(2**31) <= number < 2**31:
        return number
    raise OverflowError(number)


def lower(a, b):
    if a <= b:
        return a
    assert b < a, "NaN"
    return b


def higher(a, b):
    if a >= b:
        return a
    assert b > a, "NaN"
    return b


BUILT_IN = {
    "TRUNC": {("LREAL",): ("dint(int({}))", "DINT")},
    "BOOL_TO_DINT": {("BOOL",): ("int({})", "DINT")},
    "DINT_TO_LREAL": {("DINT",): ("float({})", "LREAL")},
    "EXP": {("LREAL",): ("math.exp({})", "LREAL")},
    "ABS": {(kind,): ("abs({})", kind) for kind in ("DINT", "LREAL")},
    "MIN": {(kind, kind): ("lower({})", kind) for kind in ("DINT", "LREAL")},
    "MAX": {(kind, kind): ("higher({})", kind) for kind in ("DINT", "LREAL")},
}


@dataclass
class Declared:
    type: str
    section: str
    first: object = None
    is_retained: bool = False


@dataclass
class Unit:
    """A program, a function block, a function or a structure."""

    name: str
    variables: dict = field(default_factory=dict)
    returns: str | None = None

    def names(self, *sections):
        return [name for name, each in self.variables.items() if each.section in sections]


TON = Unit(
    "TON",
    {"IN": Declared("BOOL", "VAR_INPUT"), "PT": Declared("TIME", "VAR_INPUT")}
    | {"Q": Declared("BOOL", "VAR_OUTPUT"), "ET": Declared("TIME", "VAR_OUTPUT")},
)


class Runtime:
    def __init__(self, text):
        translator = _Translator(text)
        self.units, self.time_s = translator.units, 0.0
        self._bodies = {"math": math, "dint": dint, "lower": lower, "higher": higher}
        self._bodies["TON"] = self._time
        exec("\n".join(translator.lines), self._bodies)
        self._classes = {name: type(name, (Instance,), {}) for name in self.units}

    def new(self, name):
        return self._classes[name](self, self.units[name], self._bodies.get(name))

    def _time(self, timer):
        """As on a Siemens PLC, a timer that runs ignores a new PT."""
        if not timer.IN:
            timer.began, timer.ET, timer.Q = None, 0.0, False
            return
        timer.began = getattr(timer, "began", None) or (self.time_s, timer.PT)
        since_s, preset_s = timer.began
        timer.ET = min(round(self.time_s - since_s, 3), preset_s)
        timer.Q = preset_s <= timer.ET


class Instance:
    """Its variables are its attributes."""

    def __init__(self, runtime, unit, body):
        self._runtime, self._unit, self._body = runtime, unit, body
        self.restart(loses_memory=True)

    def __getitem__(self, name):
        return getattr(self, name)

    def scan(self, **inputs):
        for name, value in inputs.items():
            declared = self._unit.variables[name]
            assert declared.section == "VAR_INPUT", f"{name} is no input"
            assert type(value) is type(ZEROS[declared.type]), (name, value)
            setattr(self, name, value)
        self._body(self)

    def restart(self, loses_memory=False):
        self.began = None
        for name, each in self._unit.variables.items():
            if each.is_retained and not loses_memory:
                continue
            if each.type in ZEROS:
                setattr(self, name, ZEROS[each.type] if each.first is None else each.first)
            elif loses_memory:
                setattr(self, name, self._runtime.new(each.type))
            elif each.section != "VAR_IN_OUT":
                self[name].restart()


class _Translator:
    def __init__(self, text):
        self._tokens = TOKEN.findall(re.sub(r"(?s)\(\*.*?\*\)", "", text))[::-1]
        self.units, self.lines = {"TON": TON}, []
        while self._tokens:
            self._read_unit()

    def _take(self, *expected):
        token = self._tokens.pop()
        assert not expected or token in expected, (expected, token, self._tokens[:-12:-1])
        return token

    def _skip(self, token):
        return self._tokens[-1] == token and self._take()

    def _read_unit(self):
        kind = self._take("TYPE", "FUNCTION", "FUNCTION_BLOCK", "PROGRAM")
        unit = self._unit = Unit(self._take())
        if kind == "TYPE":
            self._take(":")
            self._declare(self._take("STRUCT"), "END_STRUCT")
            self._take(";")
        else:
            unit.returns = self._take(":") and self._take() if kind == "FUNCTION" else None
            while self._tokens[-1].startswith("VAR"):
                self._declare(self._take(), "END_VAR")
            arguments = ", ".join(unit.names("VAR_INPUT")) if unit.returns else "self"
            self.lines.append(f"def {unit.name}({arguments}):")
            self._block(1)
            self.lines += [f"    return {unit.name}"] * bool(unit.returns)
        self._take(f"END_{kind}")
        self.units[unit.name] = unit

    def _declare(self, section, end):
        is_retained = bool(self._skip("RETAIN"))
        while not self._skip(end):
            names = [self._take()]
            while self._take(",", ":") == ",":
                names.append(self._take())
            assert section != "STRUCT" or len(names) == 1, "a structure takes no list of names"
            kind = self._take()
            assert kind in ZEROS or kind in self.units, kind
            first = eval(self._typed(kind)) if self._skip(":=") else None
            self._take(";")
            for name in names:
                assert name.lower() not in map(str.lower, [*self._unit.variables, *self.units])
                self._unit.variables[name] = Declared(kind, section, first, is_retained)

    def _block(self, depth):
        assert not ENDS.fullmatch(self._tokens[-1]), "an empty block"
        while not ENDS.fullmatch(self._tokens[-1]):
            self._statement(depth)
            self._take(";")

    def _statement(self, depth):
        def emit(line, more=0):
            self.lines.append("    " * (depth + more) + line)

        def branch(line, opening):
            emit(line)
            self._take(opening)
            self._block(depth + 1)

        match word := self._take():
            case "IF":
                branch(f"if {self._typed('BOOL')}:", "THEN")
                while self._skip("ELSIF"):
                    branch(f"elif {self._typed('BOOL')}:", "THEN")
                if self._tokens[-1] == "ELSE":
                    branch("else:", "ELSE")
            case "WHILE":
                branch(f"while {self._typed('BOOL')}:", "DO")
            case "FOR":
                counter, _ = self._typed("DINT", level=len(LEVELS)), self._take(":=")
                first, _, last = self._typed("DINT"), self._take("TO"), self._typed("DINT")
                branch(f"for {counter} in range({first}, {last} + 1):", "DO")
            case "CASE":
                emit(f"chosen = {self._typed('DINT')}")
                self._take("OF")
                while self._tokens[-1].isdigit():
                    branch(f"if chosen == {self._take()}:", ":")
            case _:
                emit(self._call_block(word) if self._skip("(") else self._assignment(word))
                return
        self._take(f"END_{word}")

    def _assignment(self, name):
        if name == self._unit.name:
            target, kind = name, self._unit.returns
        else:
            declared = self._unit.variables[name]
            assert declared.section != "VAR_INPUT", f"{name} is an input"
            assert declared.type in ZEROS or declared.section == "VAR_IN_OUT", name
            target, kind = self._variable(name)
        self._take(":=")
        return f"{target} = {self._typed(kind)}"

    def _call_block(self, name):
        called, given = self.units[self._unit.variables[name].type], {}
        while not self._skip(")"):
            key, _ = self._take(), self._take(":=")
            assert key in called.names("VAR_INPUT", "VAR_IN_OUT"), key
            assert key not in given, key
            given[key] = self._typed(called.variables[key].type)
            self._skip(",")
        assert given.keys() >= set(called.names("VAR_IN_OUT")), name
        passed = "".join(f"called.{key} = {value}; " for key, value in given.items())
        return f"called = self.{name}; {passed}{called.name}(called)"

    def _call_function(self, name):
        formal, arguments = [], []
        while not self._skip(")"):
            if self._tokens[-2] == ":=":
                formal.append(self._take())
                self._take()
            arguments.append(self._expression())
            self._skip(",")
        codes, kinds = zip(*arguments, strict=True)
        if name in BUILT_IN:
            assert formal in ([], ["IN1", "IN2"]), name
            pattern, kind = BUILT_IN[name][kinds]
            return pattern.format(", ".join(codes)), kind
        function = self.units[name]
        inputs = function.names("VAR_INPUT")
        assert formal in ([], inputs), name
        assert list(kinds) == [function.variables[each].type for each in inputs], (name, codes)
        return f"{name}({', '.join(codes)})", function.returns

    def _variable(self, name):
        code, kind = name if self._unit.returns else f"self.{name}", self._unit.variables[name].type
        if self._skip("."):
            member = self._take()
            assert member in self.units[kind].names("VAR_OUTPUT", "STRUCT"), member
            return f"{code}.{member}", self.units[kind].variables[member].type
        return code, kind

    def _typed(self, expected, level=0):
        code, kind = self._expression(level)
        assert kind == expected, (code, kind, expected)
        return code

    def _expression(self, level=0):
        if level == len(LEVELS):
            return self._operand()
        code, kind = self._expression(level + 1)
        while self._tokens[-1] in LEVELS[level]:
            sign, other = self._take(), self._typed(kind, level + 1)
            assert (kind == "BOOL") == (sign in ("AND", "OR")) or sign in ("=", "<>"), code
            if kind == "DINT" and sign in ("/", "MOD"):
                code = (
                    f"int({code} / {other})" if sign == "/" else f"int(math.fmod({code}, {other}))"
                )
            elif sign in ("+", "-", "*", "/"):
                code = f"{'dint' * (kind == 'DINT')}({code} {sign} {other})"
            else:
                # A PLC works out both sides of AND and OR, so neither may guard the other.
                sign = {"AND": "&", "OR": "|", "=": "==", "<>": "!="}.get(sign, sign)
                code, kind = f"({code} {sign} {other})", "BOOL"
        return code, kind

    def _operand(self):
        token = self._take()
        if token == "(":
            inner, _ = self._expression(), self._take(")")
            return inner
        if token == "NOT":
            return f"(not {self._typed('BOOL', len(LEVELS))})", "BOOL"
        if token == "-":
            code, kind = self._operand()
            assert kind in ("DINT", "LREAL"), code
            return f"(-{code})", kind
        if token in ("TRUE", "FALSE"):
            return token.title(), "BOOL"
        if duration := re.fullmatch(r"T#(\d+)(\w+)", token):
            return repr(int(duration[1]) * SECONDS[duration[2]]), "TIME"
        if token[0].isdigit():
            return (token, "LREAL") if "." in token else (str(dint(int(token))), "DINT")
        return self._call_function(token) if self._skip("(") else self._variable(token)
