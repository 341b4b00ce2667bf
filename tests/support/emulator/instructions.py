"""What each PTX instruction means, as a C++ statement over ptx.h."""

import re

_OPERAND = re.compile(r"\{[^}]*\}|\([^)]*\)|[^,\s][^,]*")
_TYPE = re.compile(r"[busf](8|16|32|64)|pred")
_SPECIAL = {"%tid.x": "threadIdx.x", "%ntid.x": "blockDim.x", "%ctaid.x": "blockIdx.x", "%nctaid.x": "gridDim.x"}
_DIRECTIONS = {"rm": "FE_DOWNWARD", "rp": "FE_UPWARD", "rz": "FE_TOWARDZERO"}
_TO_WHOLE = {"rni": "nearbyint", "rmi": "floor", "rpi": "ceil", "rzi": "trunc"}
_ORDERS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_ORDERS |= {"lo": "<", "ls": "<=", "hi": ">", "hs": ">="}
_CONNECTIVES = {"and": "&", "or": "|", "xor": "^"}
# Every other qualifier is refused, since it might change the meaning.
_KNOWN = {
    *_DIRECTIONS, *_TO_WHOLE, "rn", "ftz", "approx", "full", "lo", "hi", "wide", "cc", "uni", "to", "nc", "volatile",
    "global", "local", "param", "shared", "const", "v2", "v4",
}  # fmt: skip

# These are over the operands {0}, {1}, ..., and the type's {width}. The approximate ones are given exactly.
_REAL = {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "div": "{0} / {1}",
    "fma": "std::fma({0}, {1}, {2})",
    "sqrt": "std::sqrt({0})",
    "rcp": "1 / {0}",
    "rsqrt": "1 / std::sqrt({0})",
    "ex2": "std::exp2({0})",
    "lg2": "std::log2({0})",
    "neg": "-{0}",
    "abs": "std::fabs({0})",
    "min": "real_min({0}, {1})",
    "max": "real_max({0}, {1})",
    "copysign": "std::copysign({1}, {0})",
}
_INTEGER = {
    **{name: f"{{0}} {sign} {{1}}" for name, sign in {**_CONNECTIVES, "add": "+", "sub": "-"}.items()},
    "mul": "{0} * {1}",
    "mad": "{0} * {1} + {2}",
    # The result of a division by zero is unspecified, and is no trap.
    "div": "{1} ? {0} / {1} : -1",
    "rem": "{1} ? {0} % {1} : -1",
    "neg": "-{0}",
    "not": "~{0}",
    "abs": "{0} < 0 ? -{0} : {0}",
    "min": "{0} < {1} ? {0} : {1}",
    "max": "{0} > {1} ? {0} : {1}",
    "popc": "__builtin_popcountll({0})",
    "clz": "{0} ? __builtin_clzll({0}) - 64 + {width} : {width}",
    "brev": "reversed({0}, {width})",
    "prmt": "permuted({0}, {1}, {2})",
}
_ATOMICS = {"add": "Add", "or": "Or", "and": "And", "min": "Min", "max": "Max", "exch": "Exch", "cas": "CAS"}


def register(name):
    return f"r_{name.lstrip('%')}"


def _members(operand):
    return [member.strip() for member in operand.strip("{}()").split(",") if member.strip()]


class Instruction:
    def __init__(self, text, shared):
        """`shared` has the offset of each variable in shared memory."""
        self._text, self._shared = text, shared
        self._guard, opcode, operands = re.fullmatch(r"(?:@(\S+) )?(\S+) ?(.*)", text).groups()
        self.name, *words = opcode.split(".")
        self._types = [word.replace("b", "u") for word in words if _TYPE.fullmatch(word)]
        self._words = [word for word in words if not _TYPE.fullmatch(word)]
        self._type = self._types[-1] if self._types else None
        self._operands = [operand.strip() for operand in _OPERAND.findall(operands)]

    @property
    def is_work(self):
        """Moves and the passing of parameters mostly vanish when registers are allocated."""
        return self.name not in ("mov", "cvta") and "param" not in self._words

    @property
    def float64_cost(self):
        """A division or a square root is taken as 8 and a reciprocal as 5, about what ptxas expands them to."""
        if "f64" not in self._types or "approx" in self._words:
            return 0
        simple = self.name in ("add", "sub", "mul", "fma", "setp", "min", "max", "cvt")
        return {"div": 8, "sqrt": 8, "rcp": 5}.get(self.name, int(simple))

    def as_cpp(self):
        if self.name not in ("setp", "atom", "red", "mma", "vote", "bar", "shf", "bfind", "testp"):
            self._require(set(self._words) <= _KNOWN)
        code = getattr(self, f"_{self.name}", self._arithmetic)()
        return f"if ({self._read(self._guard, 'pred')}) {{ {code}; }}" if self._guard else f"{{ {code}; }}"

    def _require(self, condition):
        if not condition:
            raise NotImplementedError(f"The PTX runner does not know: {self._text}")

    def _read(self, operand, kind=None):
        kind = kind or self._type
        if operand.startswith("!"):
            return f"!{self._read(operand[1:], kind)}"
        if re.fullmatch(r"0[df][0-9A-F]{8,}", operand):
            value = f"Register{{.as_u64 = 0x{operand[2:]}ULL}}.as_{kind}"
        elif re.match(r"-?\d", operand):
            value = f"{kind}({operand.rstrip('U')}ULL)"
        elif operand.startswith("%") and operand not in _SPECIAL:
            value = f"{register(operand)}.as_{kind}"
        else:
            value = f"{kind}(u64({_SPECIAL.get(operand) or self._shared.get(operand, operand)}))"
        return f"flushed({value})" if kind == "f32" and "ftz" in self._words else value

    def _inputs(self):
        return [self._read(operand) for operand in self._operands[1:]]

    def _write(self, value, kind=None, operand=None):
        """An integer is extended to the whole register, which may be wider than the instruction's type."""
        kind, name = kind or self._type, register(operand or self._operands[0])
        if kind[0] in "us":
            return f"{name}.as_{kind[0]}64 = {kind}({value})"
        return f"{name}.as_{kind} = {'flushed' if kind == 'f32' and 'ftz' in self._words else ''}({value})"

    def _arithmetic(self):
        if self._type == "pred" and self.name == "not":
            return self._write(f"!{self._read(self._operands[1])}")
        self._require(self._type)
        return self._real() if self._type[0] == "f" else self._integer()

    def _real(self):
        self._require(self.name in _REAL)
        inputs, form = self._inputs(), _REAL[self.name]
        if self._type == "f64" and "approx" in self._words:
            self._require("ftz" in self._words)
            return self._write(f"coarse({form.format(f'coarse({inputs[0]})')})")
        return self._write(self._directed(form, inputs, self._type))

    def _directed(self, form, inputs, kind):
        if not (direction := next((_DIRECTIONS[word] for word in self._words if word in _DIRECTIONS), None)):
            return form.format(*inputs)
        operation = f"[&]({kind} a, {kind} b) -> {kind} {{ return {form.format('a', 'b', *inputs[2:])}; }}"
        return f"emulator::rounded({direction}, {inputs[0]}, {inputs[len(inputs) > 1]}, {operation})"

    def _integer(self):
        name, kind, inputs = self.name, self._type, self._inputs()
        width = 1 if kind == "pred" else int(kind[1:])
        if "wide" in self._words:
            wide = f"{kind[0]}{2 * width}"
            addend = f" + {self._read(self._operands[3], wide)}" if name == "mad" else ""
            return self._write(f"{wide}({inputs[0]}) * {inputs[1]}{addend}", wide)
        if "hi" in self._words:
            longer = "__int128" if kind[0] == "s" else "unsigned __int128"
            inputs[:2] = f"{kind}(({longer}){inputs[0]} * {inputs[1]} >> {width})", "1"
        if "cc" in self._words or name in ("addc", "subc", "madc"):
            self._require(kind[0] == "u" or name[:3] != "sub")
            terms = [f"{inputs[0]} * {inputs[1]}", inputs[2]] if name[:3] == "mad" else inputs
            terms = [f"(unsigned __int128)u{width}({term})" for term in terms] + ["carry"] * name.endswith("c")
            total = (" - " if name[:3] == "sub" else " + ").join(terms)
            keep = f"; carry = sum >> {width} & 1" * ("cc" in self._words)
            return f"const unsigned __int128 sum = {total}; {self._write('sum')}{keep}"
        self._require(name in _INTEGER)
        return self._write(_INTEGER[name].format(*inputs, width=width))

    def _shl(self):
        value, count = self._read(self._operands[1]), self._read(self._operands[2], "u32")
        return self._write(f"{count} >= 64 ? 0 : u64({value}) << {count}")

    def _shr(self):
        value, count = self._read(self._operands[1]), self._read(self._operands[2], "u32")
        return self._write(f"{count} >= 64 ? -({value} < 0) : {self._type[0]}64({value}) >> {count}")

    def _shf(self):
        (way, mode), (low, high, count) = self._words, self._inputs()
        count = f"({count} & 31)" if mode == "wrap" else f"({count} < 32 ? {count} : 32)"
        return self._write(f"(u64({high}) << 32 | {low}) " + (f"<< {count} >> 32" if way == "l" else f">> {count}"))

    def _bfi(self):
        start, length = (self._read(operand, "u32") for operand in self._operands[3:])
        return self._write(f"insert_field({', '.join(self._inputs()[:2])}, {start}, {length})")

    def _bfe(self):
        self._require(self._type[0] == "u")
        start, length = (f"({self._read(operand, 'u32')} & 255)" for operand in self._operands[2:])
        return self._write(f"{start} >= 64 ? 0 : u64({self._inputs()[0]}) >> {start} & low_bits({length})")

    def _bfind(self):
        self._require(self._type[0] == "u")
        (value,), top = self._inputs(), int(self._type[1:]) - 1
        place = f"(63 - __builtin_clzll({value}))"
        return self._write(f"{value} ? {f'{top} - ' * ('shiftamt' in self._words)}{place} : -1", "u32")

    def _mov(self):
        target, source = self._operands
        if "{" not in target + source:
            return self._write(self._read(source))
        parts = _members(target if "{" in target else source)
        width = int(self._type[1:]) // len(parts)
        if "{" in source:
            pieces = (f"u64({self._read(part, f'u{width}')}) << {width * at}" for at, part in enumerate(parts))
            return self._write(" | ".join(pieces))
        writes = [
            self._write(f"all >> {width * at}", f"u{width}", part) for at, part in enumerate(parts) if part != "_"
        ]
        return "; ".join([f"const u64 all = {self._read(source)}", *writes])

    def _cvta(self):
        """Addresses are the host's own, but those in shared memory count from its start."""
        shift = f" {'-' if 'to' in self._words else '+'} u64(shared_memory)" * ("shared" in self._words)
        return self._write(self._inputs()[0] + shift)

    def _cvt(self):
        (kind, source), (value,) = self._types, self._inputs()
        if whole := next((_TO_WHOLE[word] for word in self._words if word in _TO_WHOLE), None):
            value = f"std::{whole}({value})"
            if kind[0] != "f":
                name = f"{'U' * (kind[0] == 'u')}INT{kind[1:]}"
                value = f"saturated<{kind}>({value}, {0 if kind[0] == 'u' else f'{name}_MIN'}, {name}_MAX)"
        elif set(self._words) & set(_DIRECTIONS):
            self._require((kind, source) == ("f32", "f64"))
            value = self._directed("f32({0})", [value], source)
        return self._write(f"{kind}({value})", kind)

    def _selp(self):
        return self._write(f"{self._read(self._operands[3], 'pred')} ? {' : '.join(self._inputs()[:2])}")

    def _setp(self):
        (a, b), (order, *rest) = self._inputs()[:2], self._words
        self._require(len(self._operands) == 3 and "|" not in self._operands[0] and set(rest) <= {"ftz"})
        unordered = f"({a} != {a} || {b} != {b})"
        if order in ("nan", "num"):
            return self._write("!" * (order == "num") + unordered, "pred")
        test = f"{a} {_ORDERS[order[:2]]} {b}"
        if len(order) == 3:
            test = f"{unordered} || {test}"
        elif order == "ne" and self._type[0] == "f":
            test = f"!{unordered} && {test}"
        return self._write(test, "pred")

    def _testp(self):
        tests = {
            "finite": "std::isfinite",
            "infinite": "std::isinf",
            "notanumber": "std::isnan",
            "number": "!std::isnan",
        }
        self._require(self._words[0] in tests)
        return self._write(f"{tests[self._words[0]]}({self._inputs()[0]})", "pred")

    def _pointer(self, operand):
        base, _, offset = operand.strip("[]").partition("+")
        if "shared" in self._words:
            return f"(({self._type}*)(shared_memory + u32({self._read(base, 'u32')} + ({offset or 0}))))"
        return f"(({self._type}*)({self._read(base, 'u64')} + ({offset or 0})))"

    def _stored(self, count):
        own = set(self._words) & {"param", "local", "shared"}
        return [] if own else [f"counts.stored_bytes += {count * int(self._type[1:]) // 8}"]

    def _ld(self):
        targets = enumerate(_members(self._operands[0]))
        loads = [self._write(f"from[{at}]", operand=target) for at, target in targets if target != "_"]
        return "; ".join([f"const auto* from = {self._pointer(self._operands[1])}", *loads])

    def _st(self):
        pointer, values = self._pointer(self._operands[0]), _members(self._operands[1])
        stores = [f"{pointer}[{at}] = {self._read(value)}" for at, value in enumerate(values)]
        return "; ".join(stores + self._stored(len(values)))

    def _red(self, result=False):
        self._require(self._words[-1] in _ATOMICS)
        address, *values = self._operands[result:]
        call = f"atomic{_ATOMICS[self._words[-1]]}({self._pointer(address)}, {', '.join(map(self._read, values))})"
        return "; ".join([self._write(call) if result else call, *self._stored(1)])

    def _atom(self):
        return self._red(result=True)

    def _bra(self):
        return f"goto {self._operands[0]}"

    def _ret(self):
        return "return"

    def _call(self):
        name = next(operand for operand in self._operands if not operand.startswith("("))
        arguments = [member for operand in self._operands if operand != name for member in _members(operand)]
        return f"{name}({', '.join(arguments)})"

    def _bar(self):
        self._require(self._words == ["sync"] and self._operands == ["0"])
        return "__syncthreads()"

    def _vote(self):
        self._require(self._words == ["sync", "ballot"])
        vote, lanes = self._operands[1:]
        return self._write(f"__ballot_sync({self._read(lanes)}, {self._read(vote, 'pred')})")

    def _mma(self):
        shape = self._words[2]
        self._require(self._words[3:] == ["row", "col", "satfinite"] and self._types == ["s32", "s8", "s8", "s32"])
        results, *inputs = map(_members, self._operands)
        a, b, c = (
            ", ".join(self._read(one, kind) for one in group) for group, kind in zip(inputs, ("u32", "u32", "s32"))
        )
        arguments = {"m8n8k16": "c[0], c[1], a[0], b[0]", "m16n8k32": "c, a, b"}[shape]
        writes = [self._write(f"c[{at}]", operand=result) for at, result in enumerate(results)]
        return "; ".join(
            [f"u32 a[] = {{{a}}}, b[] = {{{b}}}; int c[] = {{{c}}}", f"pa::mma_{shape}({arguments})", *writes]
        )
